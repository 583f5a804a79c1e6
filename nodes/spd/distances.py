"""Squared geodesic distances between two stacks of matrices."""

from nodes.messages import Array
from nodes.spd.references import Metric, References
from nodes.spd.triangles import to_triangles


def squared_distances(X: Array, Y: Array, metric: Metric = "riemann") -> Array:
    return References(to_triangles(Y), metric).squared_distances(to_triangles(X))
