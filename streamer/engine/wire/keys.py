"""CURVE keys, and the rule that nothing leaves this machine without them."""

import ipaddress
import os
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import zmq
from zmq.utils import z85

from nodes.errors import BadInput

Role = Literal["engine", "client"]
_guarded: weakref.WeakSet[zmq.Context[Any]] = weakref.WeakSet()


def create_keys(folder: Path) -> list[Path]:
    """A key pair for the engine and its workers, and one for subscribers. Each file holds one key as Z85 text."""
    paths = [folder / f"{role}.{part}" for role in ("engine", "client") for part in ("public", "secret")]
    if taken := [path.name for path in paths if path.exists()]:
        raise BadInput(f"{folder} holds keys already ({', '.join(taken)}). Use them, or name another folder.")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for path, key in zip(paths, (*zmq.curve_keypair(), *zmq.curve_keypair()), strict=True):
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(key + b"\n")
    except OSError as error:
        raise BadInput(f"Cannot write keys to {folder}: {error.strerror}. Name another folder.") from error
    return paths


def _key(folder: str | os.PathLike[str], name: str) -> bytes:
    path = Path(folder) / name
    with suppress(OSError, ValueError, KeyError):
        key = path.read_text("utf-8-sig").strip().encode()
        if len(z85.decode(key)) == 32:
            return key
    raise BadInput(f"{path} is missing or is no key. Copy it from the folder that 'streamer keys' made.")


def is_local(endpoint: str) -> bool:
    scheme, _, place = endpoint.partition("://")
    host = place.rpartition(":")[0].strip("[]")
    with suppress(ValueError):
        return scheme in ("ipc", "inproc") or host == "localhost" or ipaddress.ip_address(host).is_loopback
    return False


def _watch_connection(socket: zmq.Socket[bytes]) -> None:
    # Without this, a pulled cable leaves a connection that looks alive for many minutes.
    socket.heartbeat_ivl, socket.heartbeat_timeout, socket.connect_timeout = 1000, 5000, 2000


def as_client(socket: zmq.Socket[bytes], folder: str | os.PathLike[str], role: Role) -> None:
    secret = _key(folder, f"{role}.secret")
    socket.curve_serverkey = _key(folder, "engine.public")
    socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
    if role == "engine":
        _watch_connection(socket)


def as_server(socket: zmq.Socket[bytes], folder: str | os.PathLike[str], admits: Role) -> None:
    """Only the holder of the secret key of `admits` gets in."""
    socket.curve_secretkey, socket.curve_server = _key(folder, "engine.secret"), True
    socket.zap_domain = _key(folder, f"{admits}.public")
    if admits == "engine":
        _watch_connection(socket)
    if socket.context not in _guarded:
        _guarded.add(socket.context)
        door = zmq.Socket(zmq.Context.shadow(socket.context), zmq.REP)
        door.bind("inproc://zeromq.zap.01")
        threading.Thread(target=_check_keys, args=(door,), daemon=True).start()


def _check_keys(door: zmq.Socket[bytes]) -> None:
    """Answers ZeroMQ's authentication requests (RFC 27). A socket's domain is the public key that it admits."""
    with suppress(zmq.ContextTerminated), door:
        while True:
            version, request, domain, _, _, mechanism, *key = door.recv_multipart()
            admitted = mechanism == b"CURVE" and z85.encode(key[0]) == domain
            door.send_multipart([version, request, b"200" if admitted else b"400", b"", b"", b""])


def bind(socket: zmq.Socket[bytes], endpoint: str, flag: str) -> str:
    """Binds, and gives the endpoint with its port filled in. `flag` is how the user chooses another."""
    try:
        _check_port(endpoint)
        socket.bind(endpoint.replace("://localhost:", "://127.0.0.1:"))
    except zmq.ZMQError as error:
        if error.errno == zmq.EADDRINUSE:
            raise BadInput(f"{endpoint} is in use, perhaps by another engine. Stop that, or change {flag}.") from error
        raise BadInput(
            f"Cannot listen on '{endpoint}': {error.strerror}. Give {flag} as tcp://ADDRESS:PORT."
        ) from error
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def connect(socket: zmq.Socket[bytes], endpoint: str) -> None:
    try:
        _check_port(endpoint)
        socket.connect(endpoint.replace("://0.0.0.0:", "://127.0.0.1:"))  # Windows cannot connect to the wildcard
    except zmq.ZMQError as error:
        raise BadInput(f"Cannot connect to '{endpoint}': {error.strerror}. Write it as tcp://ADDRESS:PORT.") from error


def _check_port(endpoint: str) -> None:
    port = endpoint.rpartition(":")[2]
    if endpoint.startswith("tcp://") and port != "*" and not (port.isdecimal() and int(port) < 1 << 16):
        raise zmq.ZMQError(zmq.EINVAL)  # ZeroMQ itself would take 70000 for 4464
