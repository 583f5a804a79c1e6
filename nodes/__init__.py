"""What graphs are made of. Each folder lists its node types in `NODES`."""
