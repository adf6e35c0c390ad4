"""From upload to export, for each kind of data. Every file is simulated."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from engine.runs.names import run_names
from pages.ui.navigation import PAGES
from sample_data.make_visits import simulated_visits
from tests.runs.examples import PLANTED, planted_tensor, write_cohort, write_images


def upload_and_fit(app, file):
    app.open("data").upload(file)
    expect(app.banner).to_contain_text(file.stem)
    app.settle().click("Fit now")
    app.await_path()
    return app.settle().run


def assert_heatmaps_show(app, solution):
    for drawn, factor in zip(app.heatmaps(), solution.factors, strict=True):
        expected = np.where(factor == 0, np.nan, factor)
        np.testing.assert_allclose(np.array(drawn, dtype=float), expected, rtol=1e-6)


def test_an_array_from_upload_through_a_click_to_its_model(app, tmp_path):
    np.save(tmp_path / "planted.npy", planted_tensor())
    run = upload_and_fit(app, tmp_path / "planted.npy")
    assert run.best.rank == 3
    assert_heatmaps_show(app, run.best)

    index = max(index for index, step in enumerate(run.steps) if step.refit.rank in (1, 2))
    app.redraw_at(index + 1)
    assert_heatmaps_show(app, run.steps[index].refit)
    expect(app.go("Export").banner).to_contain_text(f"step {index + 1} of")
    with np.load(app.download(app.button("Model"))) as model:
        np.testing.assert_allclose(model["weights"], run.steps[index].refit.weights)
    completed = np.load(app.download(app.button("Completed tensor")))
    assert completed.shape == run.shape and np.isfinite(completed).all()


def test_a_cohort_from_upload_to_its_findings(app, tmp_path):
    upload_and_fit(app, write_cohort(tmp_path / "clinic.csv"))
    app.go("Features").sees("walk")
    app.go("Export")
    features = pd.read_excel(app.download(app.button("Excel")), "features", engine="calamine")
    assert set(features["name"][features["flagged"]]) == set(PLANTED)

    report = app.download(app.button("Report"))
    reader = app.page.context.new_page()
    requests = []
    reader.on("request", lambda request: requests.append(request.url))
    reader.goto(report.as_uri())
    expect(reader.locator("body")).to_contain_text("cough")
    expect(reader.locator(".js-plotly-plot .main-svg").first).to_be_visible()
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]


def test_visits_from_upload_to_the_report(app, tmp_path):
    simulated_visits().to_csv(tmp_path / "followed.csv", index=False)
    run = upload_and_fit(app, tmp_path / "followed.csv")
    assert (run.dataset.kind, run.shape[:2], run.best.rank) == ("visits", (400, 6), 5)
    app.go("Components").sees(run_names(run)[0])

    report = app.download(app.go("Export").button("Report"))
    reader = app.page.context.new_page()
    reader.goto(report.as_uri())
    for told in ("400 subjects", "at up to 6 visits", "5 patterns", "Table 1"):
        expect(reader.locator("body")).to_contain_text(told)
    expect(reader.locator(".card .js-plotly-plot .main-svg").first).to_be_visible()
    assert run.dataset.cohort.subject_ids[0] not in reader.content()


def test_images_from_upload_to_their_clusters_and_report(app, tmp_path):
    upload_and_fit(app, write_images(tmp_path / "bars.zip"))
    app.go("Factors")
    expect(app.page.locator(".st-key-component-pictures image").first).to_be_visible()
    app.go("Clusters").sees("100.0% of the images")
    assert "bars.zip" in app.download(app.go("Export").button("Report")).read_text()


def test_with_nothing_loaded_every_page_offers_a_next_step(app):
    first_steps = {"data": "Drag and drop|Upload", "simulation": "Simulate", "runs": "elsewhere"}
    app.open("path")
    for page in PAGES:
        expect(app.go(page.title()).banner).to_contain_text("none loaded")
        app.sees(re.compile(first_steps.get(page, "Load data")))
