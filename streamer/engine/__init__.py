"""Running graphs in supervised processes that ZeroMQ links."""

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5560"
