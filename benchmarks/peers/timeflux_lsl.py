"""Timeflux's own LSL nodes, unchanged. They import two names that pylsl 1.18 lacks."""

import job  # noqa: F401

import pylsl

pylsl.resolve_stream = None  # imported by Timeflux, never called
pylsl.pylsl = pylsl

from timeflux.nodes.lsl import Receive, Send  # noqa: E402, F401
