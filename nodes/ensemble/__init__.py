"""One score from two methods: the multi-instance kernel on covariances, and the shape of the spectrum."""

NODES = {"spectrum-aside": "nodes.ensemble.aside:SpectrumAside", "ensemble": "nodes.ensemble.scorer:Ensemble"}
