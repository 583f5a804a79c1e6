"""All that differs between operating systems. The Windows branches are type-checked, but have never run there."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

if TYPE_CHECKING:
    from subprocess import Popen

BINARY = getattr(os, "O_BINARY", 0)  # or Windows would translate line ends
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def cores() -> int:
    """How many this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def keep_freed_memory() -> None:
    """glibc gives a window's arrays back to the system, and then takes a page fault for each 4 kB of the next ones."""
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):  # another C library
            set_option = ctypes.CDLL(None).mallopt
            set_option(-3, 16 << 20)  # M_MMAP_THRESHOLD
            set_option(-1, 32 << 20)  # M_TRIM_THRESHOLD


def allow_many_files() -> None:
    """Linux starts a process with room for 1,024 open files and sockets, but lets it ask for more."""
    if sys.platform != "win32":
        import resource

        allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 1 << 16 if most == resource.RLIM_INFINITY else min(most, 1 << 16)
        if 0 <= allowed < wanted:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))


def try_writing(folder: Path) -> None:
    """Raises `OSError` if no file can be made in `folder`. On Windows, `tempfile` would try two billion names."""
    probe = folder / f".{os.urandom(8).hex()}"
    os.close(os.open(probe, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
    probe.unlink()


def lock(descriptor: int) -> bool:
    """Marks a file as being written, unless it is already. The mark goes when its holder closes the file or dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 1 << 40, os.SEEK_SET)  # Windows' locks keep readers out, so lock far past the end
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network drives have no locks
        pass
    return True


def present_path(descriptor: int) -> Path | None:
    """Where an open file was moved to, if the system tells. Windows lets nobody move one."""
    with suppress(OSError):
        if sys.platform == "linux":
            path = Path(os.readlink(f"/proc/self/fd/{descriptor}"))
            return path if os.path.samestat(path.stat(), os.fstat(descriptor)) else None
    return None


def open_again(descriptor: int, path: Path) -> BinaryIO:
    """Opens an open file for reading, with a position of its own. On Linux, even one that was deleted."""
    return open(f"/proc/self/fd/{descriptor}" if sys.platform == "linux" else path, "rb")


def fill_standard_streams() -> None:
    """Opens those that the caller closed. The next file, perhaps a record, would otherwise get what is printed."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115


def apart_from_terminal() -> dict[str, Any]:
    """Options for `Popen` that keep Ctrl-C, Ctrl-Break and a closing console from the child."""
    if sys.platform == "win32":
        import subprocess

        return {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def ignore_stop_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def kill(child: "Popen[bytes]") -> int | None:
    """Ends a child that was started `apart_from_terminal`, and all that it started. Gives its exit status."""
    from subprocess import TimeoutExpired

    if sys.platform != "win32" and child.returncode is None:
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    try:
        return child.wait(2)
    except TimeoutExpired:  # it is inside a call to a disk that does not answer, and ends when that does
        return None


def end_with_parent(parent: int) -> None:
    """Has the system kill this process when `parent` ends, which works even while a call into C holds Python up."""
    import ctypes

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
    elif sys.platform == "win32":
        from ctypes.wintypes import HANDLE

        # We join a job that is killed when its last handle closes, and give that handle to the parent.
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = kernel.GetCurrentProcess.restype = HANDLE
        job, own = HANDLE(kernel.CreateJobObjectW(None, None)), HANDLE(kernel.GetCurrentProcess())
        limits = (ctypes.c_uint32 * 36)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION
        limits[4] = 0x2000  # LimitFlags: JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        kernel.SetInformationJobObject(job, 9, limits, ctypes.sizeof(limits))
        kernel.AssignProcessToJobObject(job, own)
        if holder := kernel.OpenProcess(0x40, False, parent):  # PROCESS_DUP_HANDLE
            kernel.DuplicateHandle(own, job, HANDLE(holder), ctypes.byref(HANDLE()), 0, False, 3)  # moves the handle


def exit_after_parent(parent: int) -> None:
    """For a thread of a `multiprocessing` child. Unlike `end_with_parent`, it outlives the thread that started us."""
    import multiprocessing

    if sys.platform == "win32" and (process := multiprocessing.parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)


@contextmanager
def children_ignore_ctrl_c() -> Iterator[None]:
    """Children inherit this, so Ctrl-C cannot make one print a traceback while it is still importing."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def start_resource_trackers() -> None:
    """Starting one lifts the mask on Ctrl-C, so they must run before `children_ignore_ctrl_c`."""
    if os.name == "posix":
        from multiprocessing import resource_tracker

        from joblib.externals.loky.backend import resource_tracker as loky_tracker

        for tracker in (resource_tracker, loky_tracker):
            tracker.ensure_running()


def wait_for_input_to_close() -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            # A blocked read of standard input would hang the loading of some DLLs, so look at the pipe instead.
            import _winapi
            import msvcrt

            while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0), 0):
                time.sleep(0.5)
        while os.read(0, 1024):
            pass


@contextmanager
def on_console_closing(stop: Callable[[], None]) -> Iterator[None]:
    """Calls `stop`, and asks Windows to wait for the block's end, which it does for 5 s. Elsewhere SIGHUP serves."""
    done = threading.Event()

    def handle(event: int) -> bool:
        if closing := event >= 2:  # closed, logged off or shut down; Ctrl-C and Ctrl-Break become signals
            stop()
            done.wait()
        return closing

    if sys.platform == "win32":
        import ctypes

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(handle)
        _console_handlers.append(handler)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        done.set()


_console_handlers: list[Any] = []  # Windows may call one for as long as the process lives
