import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.command import system_program
from tests.web.served import running

PATIENCE_MS = 60_000
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def site(request, tmp_path_factory):
    """One service for a whole file, with the file's TESTS in its config."""
    with running(tmp_path_factory.mktemp("site"), request.module.TESTS) as shared:
        yield shared


# No wider: Playwright keeps an event loop running, which other files' async tests cannot share.
@pytest.fixture(scope="module")
def browser():
    program = system_program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_OFFLINE)


@pytest.fixture
def complaints():
    """What the browser has logged or thrown. A test takes out those that it provokes."""
    heard = []
    yield heard
    assert heard == []


@pytest.fixture
def page(browser, complaints):
    """A page that must ask nothing of any other origin, and open no script's dialog."""
    asked = set()
    with browser.new_context(timezone_id="Asia/Kolkata") as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: asked.add(request.url.split("/")[2]))
        context.on("console", lambda message: complaints.append(message.text))
        context.on("weberror", lambda error: complaints.append(str(error.error)))
        context.on("dialog", lambda dialog: (complaints.append("a dialog"), dialog.dismiss()))
        opened = context.new_page()
        yield opened
        assert asked == {opened.url.split("/")[2]}
