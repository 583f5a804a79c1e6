"""Fisher geodesic minimum distance to the mean, at the sensors or at cortical regions (Kim et al., 2020)."""

NODES = {
    "fgmdm-gate": "nodes.fgmdm.gate:EpochGate",
    "fgmdm": "nodes.fgmdm.vote:Vote",
    "fgmdm-source": "nodes.fgmdm.vote:SourceVote",
}
