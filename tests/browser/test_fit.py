import numpy as np
from PIL import Image
from playwright.sync_api import expect

from engine import PathSettings
from engine.path.setting_text import WORDING
from tests.analysis.outcomes.examples import read_study, study_table
from tests.examples import low_rank
from tests.runs.examples import labelled

# Frequent polls on a slow line, so that some are sure to be in flight when the page changes.
SLOW_LINE = """
const every = setInterval, send = WebSocket.prototype.send;
window.setInterval = (work, wait) => every(work, wait === 500 ? 40 : wait);
WebSocket.prototype.send = function (data) { setTimeout(() => send.call(this, data), 1000); };
"""


def field(app, setting):
    return app.main.locator(f"[class*='st-key-fit-{setting}-'] input")


def test_a_cohort_can_be_fitted_by_the_papers_objective_and_the_pages_say_so(app):
    first = app.save_run(read_study(study_table(90)), max_rank=3, n_steps=3)
    expect(app.open("fit", first).banner).to_contain_text("Sparse factor analysis")
    expect(field(app, "loss")).to_have_count(0)
    app.main.get_by_text("as in the paper").click()
    expect(field(app, "loss")).to_have_count(1)
    app.settle().click("Fit")
    app.await_path()
    assert (app.run.settings.model, app.run.best.model) == ("parafac", "parafac")
    expect(app.go("Components").banner).to_contain_text("PARAFAC by the elastic net")
    app.sees("of the variance")


def test_each_setting_reaches_the_fit_and_a_bad_one_is_explained(app):
    first = app.save_run(labelled(), max_rank=3, n_steps=3)
    app.open("fit", first).main.get_by_text("More settings").click()
    field(app, "lambdas").fill("0.2, oops")
    app.click("Fit")
    app.sees("give numbers separated by commas")

    typed = {
        "max_rank": "4", "random_state": "3", "n_steps": "7", "lambdas": "0.2, 0.01",
        "tol": "0.001", "max_iter": "9", "batch_sizes": "2,3,4", "step_size": "0.1",
    }  # fmt: skip
    chosen = {"init": "nvecs", "prior": "Identity", "solver": "bcd", "nonnegative": "mode 2"}
    assert {*typed, *chosen, "l1_ratio", "loss", "model"} == vars(PathSettings()).keys()
    assert WORDING.keys() == {*vars(PathSettings()), "l1_ratios"}
    for setting, text in typed.items():
        field(app, setting).fill(text)
    field(app, "l1_ratio").press("ArrowLeft")
    for setting, text in chosen.items():
        field(app, setting).click()
        app.page.get_by_role("option", name=text).click()
    app.page.keyboard.press("Escape")
    app.click("Fit")
    app.await_path()
    assert app.run.id != first.id
    assert app.run.settings == PathSettings(
        max_rank=4, l1_ratio=0.79, lambdas=(0.01, 0.2), init="nvecs", solver="bcd",
        prior="identity", nonnegative=(2,), random_state=3, n_steps=7, tol=1e-3, max_iter=9,
        batch_sizes=(2, 3, 4), step_size=0.1,
    )  # fmt: skip


def test_wild_cells_lead_to_huber_in_one_click_and_are_then_listed(app):
    tensor, _ = low_rank((14, 13, 12), [40, 30, 2, 2], noise=0.01)
    tensor.flat[::97] += 0.5
    tensor[3, 4, 5] += 0.6  # the largest, yet too small to be worth a component
    app.open("path", app.save_run(labelled(tensor), max_rank=6, n_steps=8))
    app.click("Refit with Huber")
    app.sees("Cells that Huber's loss discounted")
    assert (app.run.settings.loss, app.run.best.rank) == ("huber", 4)
    app.main.get_by_text("Cells that Huber's loss discounted").click()
    expect(app.main.locator("[role=row]", has_text="row 3").first).to_contain_text("row 5")
    expect(app.banner).to_contain_text("rank 2")
    app.click("More detail")
    expect(app.banner).to_contain_text("rank 4, refitted More detail")
    app.click("The one to read")
    expect(app.banner).to_contain_text("rank 2")
    app.main.locator(".st-key-path-rank input").click()
    app.page.get_by_role("option", name="3", exact=True).click()
    expect(app.banner).to_contain_text("rank 3")


def test_a_path_of_one_step_at_zero_penalty_is_drawn(app):
    app.open("path", app.save_run(labelled(), max_rank=3, lambdas=(0,)))
    expect(app.banner).to_contain_text("step 1 of 1")
    assert [np.shape(drawn) for drawn in app.heatmaps()] == [(9, 3), (8, 3), (7, 3)]


def test_a_chart_on_a_dark_page_is_saved_in_black_on_white(app):
    app.page.emulate_media(color_scheme="dark")
    app.open("path", app.save_run(labelled(), max_rank=3, n_steps=3))
    vector = app.download(app.main.get_by_role("button", name="SVG").first)
    assert vector.name == "Planted-path.svg" and "Relative error" in vector.read_text()
    raster = app.download(app.main.get_by_role("button", name="PNG").first)
    with Image.open(raster) as picture:
        grey = np.asarray(picture.convert("L"))
    assert grey.shape[1] > 3000 and np.median(grey) == 255 and grey.min() == 0


def test_a_late_progress_poll_does_not_blank_the_next_page(app):
    app.page.add_init_script(SLOW_LINE)
    app.open("fit", app.library.create(labelled(), PathSettings(max_rank=3, n_steps=3)))
    app.click("Resume")
    app.await_path()
    app.page.wait_for_timeout(1500)  # for the polls that are still on their way
    assert app.settle().heatmaps()
