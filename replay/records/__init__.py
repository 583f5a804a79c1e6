"""Session records: one append-only, checksummed file a session."""
