"""Who may ask. Any web site that the clinic's browser visits can send requests to 127.0.0.1."""

import ipaddress
import re
import secrets
import socket
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def token_for(address: str) -> str | None:
    """A fresh token, unless only this machine can reach `address`."""
    with suppress(ValueError):
        if ipaddress.ip_address(address).is_loopback:
            return None
    return secrets.token_urlsafe(18)


def guard(host: str, port: int, token: str | None) -> Middleware:
    names = {"localhost", "127.0.0.1", "::1", *([host.lower(), socket.gethostname().lower()] if token else [])}
    cookie = f"streamer-monitor-{port}"  # browsers share cookies among a host's ports

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        # A foreign name that resolves to this machine (DNS rebinding) shows in Host. The port may be a tunnel's.
        authority = request.headers.get("Host", "").lower()
        named = re.fullmatch(r"(?:\[([^\]]+)\]|([^:]+))(?::\d+)?", authority)
        reached = (request.get_extra_info("sockname") or ("",))[0]
        if not named or (named[1] or named[2]) not in (*names, reached):
            raise web.HTTPForbidden(text="Refused: foreign Host. Open the address that the monitor printed.")
        if any(origin.lower() != f"http://{authority}" for origin in request.headers.getall("Origin", ())):
            raise web.HTTPForbidden(text="Refused: the request comes from another site.")
        if token and request.path == "/" and _same(request.query.get("token", ""), token):
            # The token moves into a cookie, out of the address bar and of printed pages.
            response = web.Response(status=303, headers={"Location": "/"})
            response.set_cookie(cookie, token, httponly=True, samesite="Lax")
            return response
        if token and not _same(request.cookies.get(cookie, ""), token):
            raise web.HTTPForbidden(text="This page needs its token. Open the whole address that the monitor printed.")
        return await handler(request)

    return check


def _same(given: str, token: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), token.encode())
