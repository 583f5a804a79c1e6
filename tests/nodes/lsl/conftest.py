import logging
import queue
from logging.handlers import QueueHandler

import pytest

from tests.streams import PATIENCE


@pytest.fixture
def logged(caplog):
    """`logged(words)` waits for a log line that holds them, and returns it."""
    records = queue.Queue()
    handler, logger = QueueHandler(records), logging.getLogger("nodes.lsl")
    caplog.set_level(logging.INFO, "nodes.lsl")
    logger.addHandler(handler)

    def wait(words):
        while words not in (line := records.get(timeout=PATIENCE).getMessage()):
            pass
        return line

    yield wait
    logger.removeHandler(handler)
