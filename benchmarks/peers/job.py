"""Shared constants. Import before anything that loads liblsl: it checks the isolation."""

import os
import socket

if [name for _, name in socket.if_nameindex()] != ["lo"] or not os.path.isfile(os.environ.get("LSLAPICFG", "")):
    raise SystemExit("refusing to run outside a loopback-only namespace: use ./compare")

FS, CHANNELS, CHUNK = 500, 19, 10
ORDER, LOW, HIGH = 5, 3.0, 50.0
SOURCE = os.environ.get("BENCH_IN", "bench_in")
SINK = os.environ.get("BENCH_OUT", "bench_out")
LIFE = float(os.environ.get("BENCH_LIFE", 30))
