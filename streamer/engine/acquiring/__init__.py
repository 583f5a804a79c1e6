"""The acquiring process: it brings each session's signal in, records it, and sends it into the graph."""
