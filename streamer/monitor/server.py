"""Opens the monitor's port, and serves its routes there."""

import asyncio
import errno
import socket
from collections.abc import Callable

from aiohttp import web

from nodes.errors import BadInput
from streamer.engine.wire.public import MAX_REQUEST_BYTES
from streamer.monitor.guard import HEADERS, guard, token_for
from streamer.monitor.history import History
from streamer.monitor.listening import Listener
from streamer.monitor.routes import Routes

_IN_USE = (errno.EADDRINUSE, getattr(errno, "WSAEADDRINUSE", None))


def application(listener: Listener, host: str, port: int, token: str | None) -> web.Application:
    async def protect(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)

    app = web.Application(middlewares=[guard(host, port, token)], client_max_size=MAX_REQUEST_BYTES)
    routes = Routes(listener)
    app.on_response_prepare.append(protect)
    app.add_routes(
        [
            web.get("/", routes.file),
            web.get("/live", routes.live),
            web.post("/control", routes.control),
            web.post("/streams", routes.streams),
            web.post("/devices", routes.devices),
            web.get("/report/{session}", routes.report),
            web.get("/{name}", routes.file),
        ]
    )
    return app


def listen_on(host: str, port: int, advice: str) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno in _IN_USE:
            raise BadInput(f"The monitor's port {port} is in use, perhaps by another monitor. {advice}") from error
        if error.errno == errno.EACCES:
            raise BadInput(f"This system does not let the monitor use port {port}. {advice}") from error
        raise BadInput(f"The monitor cannot listen on '{host}'. Give --host an address of this machine.") from error
    except (TypeError, ValueError) as error:
        raise BadInput(f"{host[:80]!r} is no address. Give --host an address of this machine.") from error


async def serve(listener: Listener, door: socket.socket, host: str, announce: Callable[[str], None]) -> None:
    bound, port = door.getsockname()[:2]
    token = token_for(bound)
    runner = web.AppRunner(application(listener, host, port, token), access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        await web.SockSite(runner, door).start()
        name = socket.gethostname() if bound in ("0.0.0.0", "::") else f"[{bound}]" if ":" in bound else bound
        announce(f"http://{name}:{port}" + (f"/?token={token}" if token else ""))
        await asyncio.Event().wait()
    finally:
        await runner.cleanup()


def attach(endpoint: str, keys: str | None, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serves the page of the engine that publishes on `endpoint`, until Ctrl-C."""
    with listen_on(host, port, "Choose another with --port.") as door:
        asyncio.run(serve(Listener(History(), endpoint, keys), door, host, announce))
