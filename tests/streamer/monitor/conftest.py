import re
import subprocess
import threading
from contextlib import contextmanager

import pytest
import zmq

from streamer.engine.broadcast import Broadcast
from tests.browser import CHROMIUM, chromium
from tests.commands import STREAMER
from tests.rig import PATIENCE
from tests.streamer.monitor.published import health


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium on the PATH (on Debian: apt install chromium)")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails the test if the console shows an error, or if the page asks anything of another host."""
    from playwright.sync_api import expect

    expect.set_options(timeout=1000 * PATIENCE)
    with browser.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce") as context:
        context.set_default_timeout(1000 * PATIENCE)
        page, requests = context.new_page(), []
        page.errors = []
        page.on("console", lambda message: message.type in ("error", "warning") and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        assert page.errors == []
        assert all(url.startswith(("http://127.0.0.1:", "file://")) for url in requests)


class ScriptedEngine:
    """The engine's own socket, publishing what a test says: for states that a real engine reaches only by accident."""

    def __init__(self, context):
        self.broadcast = Broadcast(context, "tcp://127.0.0.1:*", None, False)
        self.health = health()  # None for silence
        self.lock, self.stop = threading.Lock(), threading.Event()

    def send(self, message):
        with self.lock:
            self.broadcast.send(message["topic"], message)

    def run(self):
        while not self.stop.wait(0.1):
            with self.lock:
                while self.broadcast.socket.poll(0):
                    self.broadcast.greet()
            if report := self.health:
                self.send(report)


@contextmanager
def attached(endpoint):
    with subprocess.Popen(
        [*STREAMER, "monitor", endpoint, "--port", "0"], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield re.fullmatch(r"The monitor is at (http://127.0.0.1:\d+)\n", process.stderr.readline())[1]
        finally:
            process.kill()
        assert process.stderr.read() == ""


@pytest.fixture(scope="module")
def scripted():
    """With `streamer monitor` attached to it, at `.url`."""
    with zmq.Context() as context:
        engine = ScriptedEngine(context)
        thread = threading.Thread(target=engine.run)
        thread.start()
        try:
            with attached(engine.broadcast.endpoint) as engine.url:
                yield engine
        finally:
            engine.stop.set()
            thread.join()
            engine.broadcast.socket.close(0)
