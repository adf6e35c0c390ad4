"""Runs last: through a refresh, a closed tab, a restart, a dead worker and a second tab."""

import json

import numpy as np
import psutil
import pytest
from filelock import FileLock
from playwright.sync_api import expect

from engine import PathSettings, load_run, solution_path
from engine.cli import main
from engine.runs import files
from tests.browser.driver import Server, visit
from tests.runs.examples import assert_same_steps, labelled, planted_tensor, wait_for

SETTINGS = {"max_rank": 5, "n_steps": 8}
# A click that follows a pick quickly is sent with the address from before it: here, step 2 for 3.
STALE_ADDRESS = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (bytes) {
  const at = String.fromCharCode(...bytes).indexOf("step=3");
  if (at >= 0) bytes[at + 5] -= 1;
  send.call(this, bytes);
};
"""


@pytest.fixture(scope="module")
def unbroken():
    return solution_path(planted_tensor(), **SETTINGS)


@pytest.fixture
def run(app):
    return app.save_run(labelled(), **SETTINGS)


def started(app, steps):
    run = app.library.create(labelled(), PathSettings(**SETTINGS))
    for step in steps:
        run.add_step(step)
    return run


def test_a_fit_outlives_its_worker_its_tab_and_its_server(browser, tmp_path, unbroken):
    # While the test holds the only seat, the fit cannot end before each mishap has struck.
    seat = FileLock(files.private_folder(tmp_path / "queue") / "0.lock")
    with Server(tmp_path, SPARAFAC_WORKERS="1") as server, visit(browser, server) as app:
        run = started(app, unbroken.steps[:3])
        with seat:
            app.open("fit", run).sees("The fit was interrupted. Its 3 finished steps are saved.")
            app.click("Resume")
            app.sees("Waiting for other fits")
            app.click("Cancel")
            app.sees("The fit was cancelled. Its 3 finished steps are saved.")
            app.click("Resume")
            app.sees("Waiting for other fits")
            psutil.Process(json.loads(run.fit_task.file.read_text())["pid"]).kill()
            app.sees("The fit was interrupted.")
            app.click("Resume")
            app.sees("Waiting for other fits")
            app.page.reload()
            app.sees("Waiting for other fits")
            bookmark, tab = app.page.url, app.new_tab()
            app.page.close()
            server.stop()
        wait_for(lambda: not run.status.active)
        server.start()
        tab.page.goto(bookmark)
        expect(tab.banner).to_contain_text(f"step {unbroken.best_index + 1} of")
        assert_same_steps(load_run(run.folder).steps, unbroken.steps)


def test_the_path_grows_while_the_fit_runs(app, unbroken):
    run = started(app, unbroken.steps[:2])
    points = app.page.locator(".st-key-path-so-far .subplot.xy .point")
    with run.fit_task.working() as progress:
        app.open("fit", run)
        expect(points).to_have_count(2)
        run.add_step(unbroken.steps[2])
        progress(0.0, "The third step")
        expect(points).to_have_count(3)
        app.sees("The third step")


def test_two_tabs_and_a_bookmark_each_keep_their_own_view(app, run):
    other = app.new_tab().open("path", run, step=3)
    shown = other.heatmaps()
    app.open("path", run, step=1)
    app.page.get_by_role("slider", name="Step").press("ArrowRight")
    expect(app.banner).to_contain_text("step 2 of")
    app.main.get_by_text("Penalised", exact=True).last.click()
    expect(app.banner).to_contain_text("penalised")
    assert app.go("Factors").address == {"run": run.id, "step": "2", "solution": "penalised"}
    assert (run.picked_index, run.picked_penalised) == (1, True)

    other.page.reload()
    expect(other.settle().banner).to_contain_text("step 3 of")
    assert other.heatmaps() == shown
    other.page.goto(app.page.url)
    expect(other.banner).to_have_text(app.banner.text_content())


def test_back_returns_to_the_pick_before_but_a_stale_address_does_not(app, run):
    app.open("path", run, step=1)
    for step in (2, 3):
        app.page.get_by_role("slider", name="Step").press("ArrowRight")
        expect(app.banner).to_contain_text(f"step {step} of")
        app.settle()
    app.page.go_back()
    expect(app.banner).to_contain_text("step 2 of")
    app.go("Factors").page.go_back()
    expect(app.page).to_have_title("Path · Sparafac")

    app.settle().page.get_by_role("slider", name="Step").press("ArrowRight")
    expect(app.banner).to_contain_text("step 3 of")
    app.page.add_script_tag(content=STALE_ADDRESS)
    app.settle().click("Pin as A")
    app.sees("Pinned as A")
    assert "step 3 of" in app.banner.inner_text()


def test_other_data_takes_the_old_result_off_every_page(app, run, tmp_path):
    np.save(tmp_path / "newer.npy", planted_tensor(1))
    app.open("data", run)
    expect(app.banner).to_contain_text("Recommended")
    app.upload(tmp_path / "newer.npy")
    expect(app.banner).to_contain_text("not fitted yet")
    app.go("Factors").sees("has not been fitted yet")
    assert app.address == {}
    assert load_run(run.folder).finished


def test_a_run_is_renamed_downloaded_deleted_and_uploaded(app, run):
    run.pick(1)
    app.open("runs")
    row = app.page.locator(f".st-key-run-{run.id}")
    row.get_by_role("button", name="Rename").click()
    app.page.get_by_role("dialog").get_by_label("Name").fill("Second *try*")
    app.click("Save")
    expect(row).to_contain_text("Second *try*")
    packed = app.download(row.get_by_role("button", name="Download"))
    assert packed.name == "Second-try.sparafac.zip"
    row.get_by_role("button", name="Delete").click()
    app.click("Delete for good")
    expect(row).to_have_count(0)
    assert not run.folder.exists()

    app.main.get_by_text("Open a run from elsewhere").click()
    app.upload(packed)
    app.click("Add and open")
    app.await_path()
    assert (app.run.name, app.address["step"]) == ("Second *try*", "2")


def test_a_folder_from_the_command_line_opens(app, tmp_path):
    np.save(tmp_path / "planted.npy", planted_tensor())
    made = tmp_path / "out"
    assert main(["fit", str(tmp_path / "planted.npy"), f"--out={made}", "--no-export"]) == 0
    app.open("runs").main.get_by_text("Open a run from elsewhere").click()
    field = app.main.get_by_role("textbox", name="A folder on this machine")
    field.fill(str(made))
    field.press("Enter")
    app.click("Open folder")
    app.await_path()
    assert app.run.folder == made.resolve()


def test_a_damaged_newer_or_deleted_run_is_explained(app, run):
    (run.folder / "steps" / "0001.npz").write_bytes(b"torn")
    app.open("path", run).sees("This run is damaged: 0001.npz cannot be read.")
    (run.folder / "run.json").write_text('{"format": 99}')
    app.open("runs").sees("Upgrade Sparafac to open it.")
    app.library.delete(run.id)
    app.open("factors", run).sees("It may have been deleted.")
