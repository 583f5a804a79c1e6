"""Running graphs in supervised processes that ZeroMQ links. docs/architecture.md follows a sample through them."""

import os
import time

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5560"


def new_session_id() -> str:
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}"
