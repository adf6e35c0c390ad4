"""The Factors, Clusters, Checks and Compare pages."""

import re
from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

from engine.workers import Results
from tests.analysis.checks.examples import as_nested, trait_table
from tests.analysis.examples import (
    HOSTILE,
    as_cohort,
    as_dataset,
    bar_images,
    listed,
    planted,
    subject_values,
)


def click_marker(app, chart, trace, point):
    """Plotly listens on a layer above its markers, so the click goes by position."""
    traces = app.page.locator(f"[class*=st-key-{chart}] .scatterlayer .trace")
    marker = traces.nth(trace).locator(".point").nth(point)
    marker.evaluate("marker => marker.scrollIntoView({block: 'center'})")
    box = marker.bounding_box()
    app.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=50)


def test_checks_run_unasked_and_an_overfitted_pick_is_flagged_on_other_pages(app):
    run = app.save_run(planted(noise=0.4)[0], max_rank=8, n_steps=10)
    app.open("checks", run)
    app.sees("No sign of overfitting")
    app.sees("Every component comes back in most of the 4 restarts")
    app.sees(re.compile(r"Core consistency is (99|100)%"))
    app.sees("in both halves of the samples")
    app.settle()
    click_marker(app, "held-out-chart", 0, 0)
    app.sees("This solution overfits")
    app.go("Factors")
    expect(app.banner).to_contain_text("Overfits")
    app.go("Checks")
    app.page.get_by_role("button", name="Use the minimum").click()
    expect(app.banner).to_contain_text("rank 3")
    expect(app.banner).not_to_contain_text("Overfits")


def test_a_point_on_the_map_shows_its_image_beside_the_reconstruction(app):
    run = app.save_run(bar_images(classes=("a", "b", HOSTILE)), max_rank=4, n_steps=6)
    app.open("factors", run)
    app.sees("Components as pictures")
    app.go("Clusters")
    app.sees("100.0% of the images")
    images = app.main.get_by_test_id("stImage")
    expect(images).to_have_count(3)
    click_marker(app, "map-", 2, 0)
    expect(images).to_have_count(1)
    expect(images).to_contain_text("**$b$**")


def test_clusters_are_described_on_principal_components_before_the_map_is_drawn(app):
    values = trait_table(subjects=330)[0]
    values[::2, :5] += 8
    dataset = as_nested(values)
    labels = dict.fromkeys(dataset.cohort.features, HOSTILE)
    dataset = replace(dataset, cohort=replace(dataset.cohort, feature_labels=labels))
    run = app.save_run(dataset, max_rank=3, n_steps=6)
    job = Results.of(run).jobs.map()
    job.start()
    job.cancel()
    app.open("clusters", run)
    app.sees("mapped by principal components")
    app.sees("The 2 clusters are separate groups")
    expect(app.main.get_by_test_id("stTable")).to_contain_text("**$b$**")
    app.click("Draw the t-SNE map")
    app.sees("mapped by t-SNE")


def test_pins_outlast_a_change_of_run_and_a_reload(app):
    features = [f"{HOSTILE}{number}" for number in range(14)]
    dataset = as_cohort(subject_values(), features=features, stages=("mild", "worse", HOSTILE))
    first, second = (app.save_run(dataset, max_rank=2, n_steps=6, l1_ratio=a) for a in (0.8, 0.1))
    app.open("clusters", first, step=1)
    app.sees("Each point is one real subject")
    app.go("Path")
    app.click("Pin as A")
    expect(app.button("Pinned as A")).to_be_visible()
    app.go("Compare")
    pin = app.address["a"]
    assert pin == f"{first.id}.1"
    app.open("compare", second, step=1, a=pin)
    app.sees("Components in common: 2. A has 2, and B has 2")
    expect(app.main.get_by_text("Pinned", exact=True)).to_have_count(1)
    app.open("compare", second, a="gone.1")
    app.sees("can no longer be opened")


def test_every_page_copes_with_no_components_and_with_four_sparse_modes(app):
    noise = as_dataset(np.random.default_rng(0).normal(size=(9, 8, 7)))
    empty = app.save_run(noise, max_rank=2, n_steps=4)
    cells = listed(planted((12, 9, 8, 7), noise=0.05, missing=0.6)[0].tensor, "missing")
    sparse = app.save_run(as_dataset(cells), max_rank=6, n_steps=6)
    for run, texts in [
        (empty, ["has no components"] * 3 + ["A has 0"]),
        (sparse, ["Mode 4", "12 samples", "No sign of overfitting", "Mode 4"]),
    ]:
        app.open("factors", run)
        for title, text in zip(["Factors", "Clusters", "Checks", "Compare"], texts, strict=True):
            app.go(title)
            app.sees(text)
