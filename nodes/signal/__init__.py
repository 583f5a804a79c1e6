"""Nodes that every method shares: from raw channels to clean windows."""

NODES = {
    "contact": "nodes.signal.contact:ContactCheck",
    "montage": "nodes.signal.montage:Montage",
    "hum": "nodes.signal.hum:Hum",
    "resample": "nodes.signal.resample:Resample",
    "bands": "nodes.signal.bands:Bands",
    "windows": "nodes.signal.windows:Windows",
    "gate": "nodes.signal.gate:Gate",
}
