"""Covariance matrices, and the geometry of symmetric positive definite (SPD) matrices."""

NODES = {"covariance": "nodes.spd.covariance:WindowCovariance"}
