"""The multi-instance kernel of Sadatnejad et al.: a subject is a bag of the covariances of homogeneous segments."""

NODES = {
    "changes": "nodes.mi_kernel.changes:Changes",
    "bag": "nodes.mi_kernel.bag:Bag",
    "mi-kernel": "nodes.mi_kernel.scorer:KernelScorer",
}
