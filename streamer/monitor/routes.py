"""What the page asks for: its files, its frames, the controls, and a summary to keep."""

import asyncio
import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import Literal
from urllib.parse import quote

import msgspec
from aiohttp import WSMsgType, web

from nodes.errors import BadInput
from nodes.hints import Hints
from streamer import client
from streamer.engine.wire.public import Name
from streamer.monitor.document import PAGE, document
from streamer.monitor.frames import Viewer
from streamer.monitor.listening import Listener
from streamer.monitor.views import sheet

# Windows' registry may call a script plain text, which browsers then refuse to run.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FRAME_SECONDS = 0.125


class _Ready(msgspec.Struct):
    """The page has drawn its last frame, and asks for the next."""

    view: str | None = None


class _Order(msgspec.Struct, forbid_unknown_fields=True):
    action: Literal["start", "stop", "mark", "pause", "resume", "reset", "confirm"]
    subject: Name
    stream: Name | None = None
    text: str = ""
    hints: Hints = Hints()
    recording: str | None = None  # the session that the page showed


class Routes:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._files = {path.name: path.read_bytes() for path in PAGE.iterdir() if path.suffix in _TYPES}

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
                **msgspec.structs.asdict(order.hints),
            )
        except (ValueError, RecursionError) as error:
            # A refusal is an answer like any other, and a browser would log status 400 as an error of the page.
            return web.json_response({"error": str(error)}, status=200 if isinstance(error, BadInput) else 400)
        return web.json_response({})

    async def streams(self, request: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(_streams))

    async def devices(self, request: web.Request) -> web.Response:
        from nodes.channels.profiles import shipped_names

        return web.json_response(shipped_names())

    async def report(self, request: web.Request) -> web.Response:
        history = self._listener.history
        with history.lock:
            session = history.sessions.get(request.match_info["session"])
            if not (session and session.over):
                raise web.HTTPNotFound(text="The monitor holds no such finished session.")
            body = document([sheet(session)])
        name = quote(re.sub(r"[^\w-]+", "_", f"{session.subject[:60]}-{session.id}"))
        headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}.html"}
        return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)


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
