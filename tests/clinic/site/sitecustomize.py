"""A failing disk under an engine's records. A file in the folder $DISK_FAULTS turns each fault on."""

import errno
import os
import time

_write, _fsync = os.write, os.fsync


def _on(fault, descriptor):
    """A fault's file may name the records that it applies to."""
    try:
        with open(os.path.join(os.environ["DISK_FAULTS"], fault)) as file:
            return f"{file.read()}.eegrec" in os.readlink(f"/proc/self/fd/{descriptor}")
    except FileNotFoundError:
        return False


def write(descriptor, data):
    while _on("blocked", descriptor):
        time.sleep(0.05)
    if _on("full", descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    return _write(descriptor, data)


def fsync(descriptor):
    if _on("unsynced", descriptor):
        raise OSError(errno.EIO, os.strerror(errno.EIO))
    _fsync(descriptor)


os.write, os.fsync = write, fsync
