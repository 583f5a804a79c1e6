import pytest

from tests.browser import CHROMIUM, chromium
from tests.rig import PATIENCE


@pytest.fixture(scope="package")
def window():
    """Shared, since opening one costs Chromium more than most tests do."""
    if not CHROMIUM:
        pytest.skip("needs Chromium on the PATH (on Debian: apt install chromium)")
    from playwright.sync_api import expect

    expect.set_options(timeout=1000 * PATIENCE)
    with chromium() as browser:
        with browser.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce") as context:
            context.set_default_timeout(1000 * PATIENCE)
            context.new_page()  # or the window would close with each test's page
            yield context


@pytest.fixture
def page(window):
    """Fails the test if the console shows an error, or if the page asks anything of another host."""
    with window.new_page() as page:
        page.errors, requests = [], []
        page.on("console", lambda message: message.type in ("error", "warning") and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        assert page.errors == []
        assert all(url.startswith(("http://127.0.0.1:", "file://")) for url in requests)
