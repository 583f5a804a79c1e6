"""Requests to our own monitor on loopback, with the headers that a browser on another site would send."""

import asyncio
import json
from contextlib import closing
from http.client import HTTPConnection
from types import SimpleNamespace

import pytest
from aiohttp.test_utils import TestClient as Client
from aiohttp.test_utils import TestServer as Server

from streamer.monitor.guard import token_for
from streamer.monitor.server import application

pytestmark = pytest.mark.xdist_group("monitor")
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
JSON = {"Content-Type": "application/json"}
STOP = json.dumps({"action": "stop", "subject": "s", "recording": "long over"})
ROUTES = [("GET", "/", {}, 200), ("GET", "/live", UPGRADE, 101), ("POST", "/control", JSON, 200)]


def ask(scripted, method, path, headers, body=STOP):
    with closing(HTTPConnection(scripted.url.removeprefix("http://"))) as connection:
        connection.request(method, path, body if method == "POST" else None, headers)
        with connection.getresponse() as response:
            return SimpleNamespace(status=response.status, headers=response.headers, text=response.read().decode())


@pytest.mark.parametrize(("method", "path", "headers", "status"), ROUTES)
def test_foreign_hosts_and_origins_are_refused(scripted, method, path, headers, status):
    own = [{}, {"Origin": scripted.url}, {"Host": "localhost:8000", "Origin": "http://localhost:8000"}]
    hosts = ("example.test", "127.0.0.1.example.test", "example.test@127.0.0.1", "127.0.0.1:1@example.test", "")
    origins = ("http://example.test", "null", "", "http://127.0.0.1:1", f"{scripted.url}.example.test")
    foreign = [*({"Host": host} for host in hosts), *({"Origin": origin} for origin in origins)]
    foreign.append({"Host": "example.test", "Origin": "http://example.test"})
    assert {ask(scripted, method, path, headers | extra).status for extra in own} == {status}
    assert {ask(scripted, method, path, headers | extra).status for extra in foreign} == {403}


def test_controls_take_only_small_well_formed_json(scripted):
    assert ask(scripted, "POST", "/control", {"Content-Type": "text/plain"}).status == 415
    for body in ("", "[]", '{"action": "erase", "subject": "s"}', "[" * 5000, b"\xff"):
        assert ask(scripted, "POST", "/control", JSON, body).status == 400
    assert ask(scripted, "POST", "/control", JSON, " " * 70_000).status == 413


def test_a_command_for_a_session_that_is_over_goes_nowhere(scripted):
    while "does not answer" in (text := ask(scripted, "POST", "/control", JSON).text):
        pass  # the monitor has yet to hear the engine
    assert json.loads(text) == {"error": "This session is over."}


def test_only_the_pages_files_are_served_and_under_a_strict_policy(scripted):
    script = ask(scripted, "GET", "/main.js", {})
    assert script.headers["Content-Type"].startswith("text/javascript")
    policy = script.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    assert {ask(scripted, "GET", path, {}).status for path in ("/server.py", "/../server.py", "/..%2fguard.py")} == {
        404
    }


def test_any_address_beyond_loopback_gets_a_token():
    assert token_for("127.0.0.1") is token_for("::1") is None
    tokens = {token_for(address) for address in ("0.0.0.0", "::", "192.0.2.7")}
    assert len(tokens) == 3 and all(len(token) >= 24 for token in tokens)


def test_with_a_token_nothing_is_served_without_it():
    async def visit():
        app = application(None, "127.0.0.1", 1, "secret")
        routes = [
            (route.method, route.resource.canonical.format(name="main.js", session="s"))
            for route in app.router.routes()
        ]
        async with Client(Server(app)) as client:
            for method, path in [*routes, ("GET", "/?token=wröng"), ("GET", "/?token="), ("GET", "/live?token=secret")]:
                for headers in ({}, JSON, UPGRADE, {"Cookie": "streamer-monitor-1=wrong"}):
                    assert (await client.request(method, path, headers=headers)).status == 403
            welcome = await client.get("/?token=secret")
            assert (welcome.status, welcome.url.query_string) == (200, "")
            assert (await client.get("/main.js")).status == 200
            for method, path in routes:
                for foreign in ({"Host": "example.test"}, {"Origin": "http://example.test"}):
                    assert (await client.request(method, path, headers=foreign)).status == 403

    asyncio.run(visit())
