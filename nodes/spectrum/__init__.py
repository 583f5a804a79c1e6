"""The shape of each electrode's spectrum, which gain, cap and cleaning barely move."""

NODES = {"spectrum": "nodes.spectrum.power:Power", "spectrum-kernel": "nodes.spectrum.scorer:SpectrumScorer"}
