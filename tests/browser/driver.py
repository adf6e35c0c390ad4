"""A real server and a real Chromium, for the tests and the dashboard benchmark."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect, sync_playwright

from engine.path.settings import PathSettings
from engine.runs.library import Library
from engine.runs.tasks import Task
from engine.workers.fitting import fit_run

ROOT = Path(__file__).resolve().parents[2]
CLICK_AGAIN_MS = 20_000
PATIENCE_MS = 120_000  # generous: it is only used up when a test fails
expect.set_options(timeout=PATIENCE_MS)

IDLE = """() => document.querySelector('[data-testid=stApp]')?.dataset.testScriptState
    === 'notRunning' && document.querySelector('h1')
    && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')"""
HEATMAPS = """() => JSON.stringify(document.querySelector('.st-key-path-heatmaps .js-plotly-plot')
    ?.calcdata?.map(([drawn]) => drawn.z.map(row => Array.from(row))) ?? null)"""
# As a server's environment, this makes any connection that it or its workers open a failure.
WATCHED = {"PYTHONPATH": str(Path(__file__).with_name("watch"))}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """`streamlit run app.py`, or another command that ends with its port flag."""

    def __init__(self, home, command=None, cwd=ROOT, **environment):
        self.home, self.cwd, self.port = Path(home), cwd, free_port()
        self.command = command or [
            *(sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py")),
            *("--server.headless=true", "--server.port"),
        ]
        self.environment = os.environ | {"SPARAFAC_HOME": str(home)} | environment
        self.url = f"http://127.0.0.1:{self.port}"
        self.home.mkdir(parents=True, exist_ok=True)
        self.log = self.home / "server.log"

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.command, str(self.port)],
                cwd=self.cwd,
                env=self.environment,
                stdout=log,
                stderr=log,
            )
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError):
                self.get("/_stcore/health")
                return self
            time.sleep(0.1)
        self.stop()
        raise RuntimeError(f"The server did not start:\n{self.log.read_text()}")

    def get(self, path, **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request("GET", path, headers=headers)
            return connection.getresponse()
        finally:
            connection.close()

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()
        for task in self.home.rglob("tasks/*.json"):
            Task(task).stop()
        attempts = self.home / "attempts.log"
        assert not attempts.exists(), attempts.read_text()


class App:
    """One tab. It records outside requests and script errors in `faults`."""

    def __init__(self, server, context):
        self.server, self.faults = server, []
        self.library = Library(server.home / "runs")
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("request", lambda request: self._note(request.url))
        self.page.on("websocket", lambda stream: self._note(stream.url))
        self.page.on("pageerror", lambda error: self.faults.append(f"script error: {error}"))
        self.page.on("console", self._note_blocked)

    def _note(self, url):
        parts = urlsplit(url)
        if parts.scheme not in ("data", "blob") and f"http://{parts.netloc}" != self.server.url:
            self.faults.append(f"outside request: {url}")

    def _note_blocked(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(f"outside request, blocked: {message.text}")

    def open(self, name, run=None, **query):
        query = ({"run": run.id} if run else {}) | query
        self.page.goto(f"{self.server.url}/{name}?{urlencode(query)}".rstrip("?"))
        return self.settle()

    def go(self, title):
        """Change page through the menu."""
        menu = self.page.get_by_test_id("stSidebarNav")
        link = menu.get_by_role("link", name=title)
        if not link.count():
            menu.get_by_text(re.compile(r"View \d+ more")).click()
        # Streamlit can drop a click that meets the rerun which ends a job, so click as people do.
        for _ in range(PATIENCE_MS // CLICK_AGAIN_MS):
            link.click()
            with suppress(PlaywrightTimeout):
                self.page.wait_for_url(f"**/{title.lower()}*", timeout=CLICK_AGAIN_MS)
                break
        expect(self.page).to_have_url(re.compile(f"/{title.lower()}"))
        expect(self.page).not_to_have_title("Streamlit")
        return self.settle()

    def button(self, label):
        """The first with this label, after an icon or not."""
        name = re.compile(rf"^([a-z_]+ (icon )?)?{re.escape(label)}$")
        return self.page.get_by_role("button", name=name).first

    def click(self, label):
        self.button(label).click()

    def upload(self, file):
        self.main.locator("input[type=file]").first.set_input_files(file)

    def download(self, button):
        """Press a button, given as a locator, and return the file that it saves."""
        with self.page.expect_download() as started:
            button.click()
        file = self.server.home / "downloads" / started.value.suggested_filename
        started.value.save_as(file)
        return file

    def sees(self, text):
        expect(self.main).to_contain_text(text)

    def await_path(self):
        """Wait for a fit to end and lead on to its path."""
        self.page.wait_for_url("**/path?*step=*")
        self.page.locator(".st-key-path-chart .point").first.wait_for()

    def redraw_at(self, step):
        """Click a step's marker on the path, and return the seconds until the heatmaps change."""
        before = self.page.evaluate(HEATMAPS)
        panel = self.page.locator(".st-key-path-chart .subplot.xy .trace").first
        marker = panel.locator(".point").nth(step - 1)
        marker.scroll_into_view_if_needed()
        box = marker.bounding_box()
        start = time.perf_counter()
        self.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        self.page.wait_for_function(
            f"before => ![before, 'null'].includes(({HEATMAPS})())", arg=before, polling=20
        )
        return time.perf_counter() - start

    def heatmaps(self):
        """The values drawn in the Path page's heatmaps, by mode; None in an empty cell."""
        return json.loads(self.page.evaluate(HEATMAPS))

    @property
    def address(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))

    @property
    def run(self):
        return self.library.open(self.address["run"])

    def settle(self):
        """Wait until the page has stopped changing, and check that it shows no crash."""
        for _ in range(2):
            self.page.wait_for_timeout(250)
            self.page.wait_for_function(IDLE)
        text = self.page.locator("body").inner_text()
        crashed = self.page.get_by_test_id("stException").count() or "went wrong inside" in text
        assert not crashed, self.server.log.read_text()[-4000:]
        return self

    @property
    def main(self):
        return self.page.get_by_test_id("stMain")

    @property
    def banner(self):
        """The line that names the data and the solution."""
        return self.page.locator(".st-key-banner-line")

    def save_run(self, dataset, **settings):
        return fit_run(self.library.create(dataset, PathSettings(**settings)))

    def new_tab(self):
        tab = App(self.server, self.page.context)
        tab.faults = self.faults
        return tab


@contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-gpu"])
        yield browser
        browser.close()


@contextmanager
def visit(browser, server, dark=False, **options):
    """A new visitor, at laptop width."""
    options = {"viewport": {"width": 1366, "height": 768}} | options
    with browser.new_context(color_scheme="dark" if dark else "light", **options) as context:
        app = App(server, context)
        yield app
        assert not app.faults, app.faults


@contextmanager
def dashboard(home, dark=False):
    with Server(home) as server, chromium() as browser, visit(browser, server, dark) as app:
        yield app
