import pytest

from tests.browser.driver import WATCHED, Server, chromium, visit


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("home"), **WATCHED) as server:
        yield server


@pytest.fixture
def app(browser, server):
    """A new tab on the shared server. An outside request or a script error fails the test."""
    with visit(browser, server) as app:
        yield app
