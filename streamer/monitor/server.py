"""The web server: the page's files, its WebSocket, and the controls."""

import asyncio
import errno
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec
from aiohttp import WSMsgType, web

from nodes.errors import BadInput
from streamer import client
from streamer.engine.control import MAX_REQUEST_BYTES, Name
from streamer.monitor.frames import Viewer
from streamer.monitor.guard import HEADERS, guard, token_for
from streamer.monitor.history import History
from streamer.monitor.listening import Listener

_PAGE = Path(__file__).with_name("page")
# Windows' registry may call a script plain text, which browsers then refuse to run.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FRAME_SECONDS = 0.125
_IN_USE = (errno.EADDRINUSE, getattr(errno, "WSAEADDRINUSE", None))


class _Ready(msgspec.Struct):
    """The page has drawn its last frame, and asks for the next."""

    view: str | None = None


class _Order(msgspec.Struct, forbid_unknown_fields=True):
    action: Literal["start", "stop", "mark", "pause", "resume", "reset"]
    subject: Name
    stream: Name | None = None
    text: str = ""
    recording: str | None = None  # the session that the page showed


class Routes:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._files = {path.name: path.read_bytes() for path in _PAGE.iterdir() if path.suffix in _TYPES}

    async def file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8")

    async def live(self, request: web.Request) -> web.WebSocketResponse:
        page = web.WebSocketResponse(heartbeat=30, max_msg_size=4096, compress=False)
        await page.prepare(request)
        viewer, ready = Viewer(self._listener.history), asyncio.Event()
        sender = asyncio.create_task(_send_frames(page, viewer, ready))
        self._listener.pages += 1
        try:
            with suppress(ValueError):
                async for message in page:
                    if message.type is WSMsgType.TEXT:
                        if view := msgspec.json.decode(message.data, type=_Ready).view:
                            self._listener.want_traces()
                        viewer.view(view)
                        ready.set()
        finally:
            self._listener.pages -= 1
            sender.cancel()
        return page

    async def control(self, request: web.Request) -> web.Response:
        if request.content_type != "application/json":  # which no form on another site can send
            raise web.HTTPUnsupportedMediaType
        try:
            order = msgspec.json.decode(await request.read(), type=_Order)
            history = self._listener.history
            if history.engine != "running":
                raise BadInput("The engine does not answer. Check that it is running.")
            # The engine goes by the subject, who may have a new session since the page asked for confirmation.
            if order.recording and getattr(history.sessions.get(order.recording), "over", True):
                raise BadInput("This session is over.")
            await asyncio.to_thread(
                client.control,
                order.action,
                order.subject,
                stream=order.stream,
                text=order.text,
                endpoint=self._listener.endpoint,
                keys=self._listener.keys,
            )
        except (ValueError, RecursionError) as error:
            # A refusal is an answer like any other, and a browser would log status 400 as an error of the page.
            return web.json_response({"error": str(error)}, status=200 if isinstance(error, BadInput) else 400)
        return web.json_response({})

    async def streams(self, request: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(_streams))


async def _send_frames(page: web.WebSocketResponse, viewer: Viewer, ready: asyncio.Event) -> None:
    with suppress(ConnectionError):
        while await ready.wait():
            if frame := viewer.frame():
                ready.clear()
                await page.send_frame(frame, WSMsgType.TEXT)
            await asyncio.sleep(_FRAME_SECONDS)


def _streams() -> list[dict[str, str]]:
    from nodes.lsl.discovery import address, survey

    found = survey(threading.Event())
    return [
        {"name": address(each, found), "about": f"{each.channel_count} channels, {each.rate:g} Hz, on {each.host}"}
        for each in found
        if each.numeric and each.rate
    ]


def application(listener: Listener, host: str, port: int, token: str | None) -> web.Application:
    async def protect(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)

    app, routes = (
        web.Application(middlewares=[guard(host, port, token)], client_max_size=MAX_REQUEST_BYTES),
        Routes(listener),
    )
    app.on_response_prepare.append(protect)
    app.add_routes(
        [
            web.get("/", routes.file),
            web.get("/live", routes.live),
            web.post("/control", routes.control),
            web.post("/streams", routes.streams),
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
