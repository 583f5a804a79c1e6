"""Running graphs in supervised processes that ZeroMQ links."""
