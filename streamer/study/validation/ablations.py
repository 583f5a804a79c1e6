"""The multi-instance paper's ablations, as other settings of the same graph."""

from typing import Any

from nodes.messages import Signal
from nodes.mi_kernel.bag import Bag
from nodes.mi_kernel.changes import Changes
from nodes.mi_kernel.scorer import KernelScorer
from streamer.graph.graph import Graph

_KERNELS = {"riemann": "affine-invariant", "logeuclid": "log-Euclidean", "isometric": "isometric"}


def ablations(graph: Graph, signal: Signal) -> dict[str, Graph]:
    """Each differs from `graph` in one respect. `signal` is the scorer's input. Other methods have none."""
    changes, bag, score = graph.find(Changes), graph.find(Bag), graph.find(KernelScorer)
    if not (changes and bag and score):
        return {}
    pooled, longest = f"{bag.name}.pooled", f"{changes.name}.longest"
    adaptive = changes.settings.longest if changes.settings.longest >= 2 * (signal.window or 0) else None
    variants: dict[str, dict[str, Any]] = {
        "adaptive segments": {pooled: False, longest: adaptive or Changes.Settings().longest},
        "fixed windows": {pooled: False, longest: signal.window},
        "one mean covariance": {pooled: True},
    }
    variants |= {f"{name} kernel": {f"{score.name}.kernel": kernel} for kernel, name in _KERNELS.items()}
    for position, (low, high) in enumerate(signal.bands if len(signal.bands) > 1 else (), 1):
        variants[f"{low:g}-{high:g} Hz alone"] = {f"{score.name}.bands": [position]}
    return {name: graph.with_settings(settings) for name, settings in variants.items()}
