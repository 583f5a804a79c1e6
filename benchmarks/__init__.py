"""Every benchmark runs as the command line does, with one thread a process."""

from streamer.threads import use_one_thread

use_one_thread()
