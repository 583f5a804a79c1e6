"""The graph measures of the FgMDM paper's baseline, as Rubinov and Sporns (2010) define them for weighted networks."""

import numpy as np

from nodes.messages import Array


def network_measures(weights: Array) -> Array:
    """From links of 0 to 1: clustering, path length, efficiency and strength; then each node's clustering; then each
    node's eigenvector centrality."""
    from scipy.sparse.csgraph import floyd_warshall

    apart = ~np.eye(len(weights), dtype=bool)
    weights = np.maximum(weights, 1e-9) * apart
    roots, others = np.cbrt(weights), len(weights) - 1
    clustering = np.einsum("ij,jk,ki->i", roots, roots, roots) / max(1, others * (others - 1))
    lengths = floyd_warshall(np.divide(1, weights, out=np.zeros_like(weights), where=apart))[apart]
    whole = (clustering.mean(), lengths.mean(), (1 / lengths).mean(), weights.sum(axis=1).mean())
    return np.concatenate((whole, clustering, np.abs(np.linalg.eigh(weights)[1][:, -1])))
