"""FgMDM on the regions' 148 × 148 covariances, without forming them.

The regions' signals are M·x, so their covariance M·C·Mᵀ has the rank r of M. Shrinkage fills the other 148 − r
dimensions with one value ε. With M = Q·R and Q orthonormal, the result is Q·(R·C·Rᵀ + εI)·Qᵀ + ε·(I − Q·Qᵀ), and
logarithms, means and distances all split into those two parts.
"""

import numpy as np

from nodes.fgmdm.classifier import Epochs, to_vectors
from nodes.messages import Array


def factorise(inverse: Array) -> tuple[Array, Array]:
    """Q (regions, r) and R (r, channels)."""
    left, values, right = np.linalg.svd(inverse, full_matrices=False)
    kept = values > 1e-9 * values[0]
    return left[:, kept], values[kept, None] * right[kept]


def to_regions(covariances: Array, factor: Array, regions: int, shrinkage: float) -> Epochs:
    """The r × r part, and the other as the coordinate √(regions − r)·log ε."""
    blocks = factor @ covariances @ factor.T
    floor = np.maximum(shrinkage * np.trace(blocks, axis1=1, axis2=2) / regions, 1e-100)
    matrices = (1 - shrinkage) * blocks + floor[:, None, None] * np.eye(len(factor))
    return Epochs(matrices, np.sqrt(regions - len(factor)) * np.log(floor)[:, None])


def embedding(basis: Array) -> Array:
    """E, with orthonormal columns: E·z is the tangent vector of the full matrix, where z is that of its two parts."""
    regions, rank = basis.shape
    columns = []
    for i, j in zip(*np.triu_indices(rank), strict=True):
        product = np.outer(basis[:, i], basis[:, j])
        columns.append(to_vectors(product if i == j else (product + product.T) / np.sqrt(2)))
    columns.append(to_vectors(np.eye(regions) - basis @ basis.T) / np.sqrt(regions - rank))
    return np.array(columns).T


def region_filter(embed: Array, vectors: Array, labels: Array) -> Array:
    """The filter that scikit-learn's shrunk LDA gives on the vectors E·z, as (classes − 1) rows that act on z.

    That LDA shrinks each class's covariance toward its diagonal, by Ledoit and Wolf's rule on standardised features.
    The diagonal is that of the 11,026 pairs of regions, so it depends on E. The pooled covariance is E·A·Eᵀ + D, and
    its inverse takes E·Δ to D⁻¹·E·(I + A·Eᵀ·D⁻¹·E)⁻¹·Δ.
    """
    features, size = embed.shape
    pooled, diagonal, means = np.zeros((size, size)), np.zeros(features), []
    for label in np.unique(labels):
        members = vectors[labels == label]
        means.append(members.mean(axis=0))
        z, count = members - means[-1], len(members)
        covariance = z.T @ z / count
        variances = np.maximum(np.einsum("ij,ij->i", embed @ covariance, embed), 1e-30)
        metric = _weighted_gram(embed, variances)  # zᵀ·metric·z is the squared norm of the standardised E·z
        product = metric @ covariance
        correlations = np.sum(product * product.T)  # the sum of the squares of the features' correlations
        noise = (np.mean(np.einsum("ij,ij->i", z @ metric, z) ** 2) - correlations) / count
        shrinkage = np.clip(noise / max(correlations - features, 1e-30), 1e-6, 1)
        pooled += count / len(labels) * (1 - shrinkage) * covariance
        diagonal += count / len(labels) * shrinkage * variances
    contrasts = (np.array(means[1:]) - means[0]).T
    solved = np.linalg.solve(np.eye(size) + pooled @ _weighted_gram(embed, diagonal), contrasts)
    return np.linalg.qr(embed @ solved / diagonal[:, None])[0].T @ embed


def _weighted_gram(embed: Array, variances: Array) -> Array:
    scaled = embed / np.sqrt(variances)[:, None]
    return scaled.T @ scaled
