"""Patient data stays here. The tests reach only servers that they start, on loopback."""

import socket
import subprocess
import sys
from dataclasses import replace
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from engine.data import read_dataset
from engine.runs.library import Library
from pages.ui.navigation import PAGES
from tests.browser.driver import WATCHED, Server, visit
from tests.runs.examples import labelled, write_cohort

SPARAFAC_APP = [sys.executable, "-m", "engine", "app", "--no-browser"]
HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c3BhcmFmYWMgdGVzdGluZw==",
}


@pytest.fixture
def bystander():
    """A port that stands for the outside world. Nothing may connect to it."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize(
    ("command", "first_page"),
    [(None, "path"), ([*SPARAFAC_APP, "--port"], "features")],
    ids=["streamlit run", "sparafac app"],
)
def test_started_from_any_folder_it_serves_this_machine_alone(
    browser, tmp_path, command, first_page
):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit" / "config.toml").write_text("[browser]\ngatherUsageStats = true\n")
    with Server(tmp_path, command, cwd=tmp_path, **WATCHED) as server:
        with visit(browser, server) as app:
            app.open(first_page).sees("No data is loaded yet")
            expect(app.page.get_by_test_id("stSidebarNav")).to_contain_text("Path")
        sockets = psutil.Process(server.process.pid).net_connections()
        assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]

        assert server.get("/", Host=f"localhost:{server.port}").status == 200
        assert server.get("/_stcore/stream", **HANDSHAKE).status == 101
        for foreign in ({"Host": "clinic.invalid"}, {"Origin": "http://clinic.invalid"}):
            assert server.get("/", **foreign).status == 403
            assert server.get("/_stcore/stream", **HANDSHAKE, **foreign).status == 403


def test_streamlits_own_flag_cannot_widen_the_address(monkeypatch):
    from pages.ui.server import setup

    monkeypatch.setattr(setup.st, "get_option", lambda name: None)
    with pytest.raises(SystemExit, match="will not listen on every interface"):
        setup.options()


def test_the_watches_notice_a_request(browser, server, tmp_path, bystander):
    fetch = f"import urllib.request as r; r.build_opener(r.ProxyHandler({{}})).open({bystander!r})"
    environment = WATCHED | {"SPARAFAC_HOME": str(tmp_path)}
    subprocess.run([sys.executable, "-c", fetch], env=environment, capture_output=True)
    assert "127.0.0.1" in (tmp_path / "attempts.log").read_text()

    with pytest.raises(AssertionError, match="outside request"), visit(browser, server) as app:
        app.open("runs").page.evaluate("url => fetch(url).catch(() => null)", bystander)
        app.settle()


def test_names_that_hold_markup_stay_text_on_every_page(app, tmp_path, bystander):
    names = (f"![a]({bystander}/a)", f"<img src='{bystander}/b'>", "=1+1 **c** :red[d] $e$")
    dataset = read_dataset(write_cohort(tmp_path / "cohort.csv", names))
    title = f"<b>f</b> [g]({bystander}) :smile: {bystander}/h"
    run = app.save_run(replace(dataset, name=title), max_rank=3, n_steps=4)
    app.open("data", run, step=1)
    for page in PAGES:
        app.go(page.title())
        assert title in app.banner.inner_text().replace("\u2060", "")
        assert not app.page.locator("[src*='127.0.0.1:'], [href*='127.0.0.1:']").evaluate_all(
            "(all, url) => all.some(each => (each.src ?? each.href).startsWith?.(url))", bystander
        )
        if page == "factors":
            for name in names:
                app.sees(name)


def test_a_page_saves_nothing_of_single_people_unasked(app, tmp_path):
    run = app.save_run(read_dataset(write_cohort(tmp_path / "cohort.csv")), max_rank=3, n_steps=4)
    app.open("factors", run, step=1)
    charts, warned = app.main.locator(".js-plotly-plot"), app.main.get_by_text("Save anyway")
    expect(charts).to_have_count(4)
    expect(warned).to_have_count(1)  # the subjects' factor
    for savers in (
        app.main.get_by_role("button", name="SVG"),
        charts.get_by_label("Download plot"),
    ):
        expect(savers).to_have_count(3)
    warned.click()
    saved = app.download(app.main.locator(".save-figure details").get_by_role("button", name="SVG"))
    assert b"<svg" in saved.read_bytes()

    app.go("Export")
    app.main.get_by_test_id("stDataFrame").hover()
    expect(app.main.get_by_role("button", name="Search")).to_be_visible()
    expect(app.main.get_by_role("button", name="Download as CSV")).to_have_count(0)


@pytest.fixture
def shared_server(tmp_path):
    flags = ["--serve-others", "--address=127.0.0.1", "--allow-host=lab.invalid", "--port"]
    with Server(tmp_path / "home", [*SPARAFAC_APP, *flags], **WATCHED) as server:
        yield server


def test_serving_others_keeps_visitors_and_the_servers_files_apart(
    browser, shared_server, tmp_path
):
    server = shared_server
    assert "no login" in server.log.read_text()
    assert server.get("/", Host="lab.invalid").status == 200
    assert server.get("/", Host="clinic.invalid").status == 403
    with visit(browser, server) as first, visit(browser, server) as second:
        owners = first.save_run(labelled(name="The owner's"), max_rank=3, n_steps=3)
        first.open("data", owners).sees("That run is not here")
        expect(first.page.get_by_test_id("stSidebar")).to_contain_text("no login")
        expect(first.main.get_by_label("on this machine")).to_have_count(0)
        first.upload(write_cohort(tmp_path / "private.csv"))
        expect(first.banner).to_contain_text("private")
        first.settle().click("Fit now")
        first.await_path()

        second.page.goto(first.page.url)
        second.sees("That run is not here")
        second.go("Runs").sees("no saved runs yet")
        expect(second.main.get_by_label("on this machine")).to_have_count(0)
        runs = first.new_tab().open("runs")
        runs.sees("private")

        with runs.page.expect_download() as download:
            runs.click("Download")
        link = download.value.url
        assert download.value.path().read_bytes().startswith(b"PK")
        assert second.page.request.get(link).status == 403
        assert server.get(urlsplit(link).path).status == 403


def test_behind_a_login_the_proxys_header_names_the_visitor(browser, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARAFAC_HOME", str(tmp_path))
    flags = ["--serve-others", "--allow-host=lab.invalid", "--user-header=X-User", "--port"]
    with Server(tmp_path, [*SPARAFAC_APP, *flags], **WATCHED) as server:
        assert server.get("/").status == 403
        for user, text in [("ada", "Planted"), ("ben", "no saved runs yet")]:
            with visit(browser, server, extra_http_headers={"X-User": user}) as app:
                if user == "ada":
                    app.library = Library.of("user:ada")
                    app.save_run(labelled(), max_rank=3, n_steps=3)
                app.open("runs").sees(text)
