"""The Features and Export pages, on simulated cohorts."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from engine.data import read_dataset
from tests.analysis.features.examples import noise, stages_of

QUICK = {"max_rank": 3, "n_steps": 5}


def simulated_table(effect):
    rng, stages = np.random.default_rng(0), stages_of(50)
    linked = {name: rng.normal(size=250) + effect * stages for name in ("FEV1pp", "D6MW", "cough")}
    return pd.DataFrame(linked | noise(rng, 250, 6) | {"GOLD": stages})


def test_features_are_searched_by_label_and_refitted_without_spirometry(app):
    dataset = read_dataset(simulated_table(1.0), dictionary={"D6MW": "Six-minute walk"})
    run = app.save_run(dataset, **QUICK)
    app.open("features", run).sees("3 of 9 features are linked")
    app.sees("drawn afresh and refitted 10 times")
    bars = app.main.locator(".js-plotly-plot").first
    app.main.get_by_role("textbox", name="Find a feature").fill("WALK")
    app.page.keyboard.press("Enter")
    expect(bars.locator(".ytick")).to_have_text(["Six-minute walk (D6MW)"])
    app.main.get_by_text("The paper's ranking").click()
    expect(bars).to_contain_text("Sum of the six heaviest columns")

    app.click("Refit without them")
    app.await_path()
    assert app.run.id != run.id
    assert app.run.dataset.cohort.features == dataset.cohort.features[1:]


def test_with_nothing_linked_no_ranking_is_shown(app):
    app.open("features", app.save_run(read_dataset(simulated_table(0)), **QUICK))
    expect(app.main.get_by_test_id("stAlert").first).to_contain_text("No feature is linked")
    expect(app.main.get_by_text("Rank by")).to_have_count(0)


def test_new_subjects_are_scored_and_a_wrong_file_is_explained(app, tmp_path):
    table = simulated_table(1.0)
    table[:7].drop(columns="GOLD").to_csv(tmp_path / "new.csv", index=False)
    pd.DataFrame({"x": [1, 2], "y": [3, 4]}).to_csv(tmp_path / "other.csv", index=False)
    run = app.save_run(read_dataset(table), **QUICK)
    app.open("export", run).upload(tmp_path / "other.csv")
    app.sees("none of the fitted columns")
    app.open("export", run).upload(tmp_path / "new.csv")
    app.sees("drawn afresh")  # until then, the page may be redrawn under the click
    scores = pd.read_csv(app.download(app.button("Scores")))
    assert scores.filter(like="component_").shape == (7, run.best.rank)
