"""Covariance matrices, and the geometry of symmetric positive definite (SPD) matrices."""

from typing import Literal, TypeAlias

Metric: TypeAlias = Literal["riemann", "logeuclid"]

NODES = {"covariance": "nodes.spd.covariance:WindowCovariance"}
