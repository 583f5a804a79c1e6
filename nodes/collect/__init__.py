"""What a session with no model still shows: its electrodes, its clean seconds and its change points."""

NODES = {"cap": "nodes.collect.cap:Cap", "progress": "nodes.collect.progress:ProgressMeter"}
