"""The Components page, on the simulated samples."""

from playwright.sync_api import expect

from engine.data import ReadOptions, load_sample
from engine.runs.names import run_names
from engine.workers import Results


def checked_run(app, dataset, rank):
    """With its refits saved, so that the page is not redrawn under a click."""
    run = app.save_run(dataset, max_rank=rank, n_steps=4)
    Results.of(run).jobs.halves().compute()
    Results.of(run).jobs.intervals(2).compute()
    return run


def test_cards_are_sorted_by_the_outcome_and_a_name_is_kept_as_text(app):
    run = checked_run(app, load_sample("cohort", ReadOptions(preset="clinical")), 6)
    app.open("components", run).sees("repeats in two halves")
    app.main.get_by_text("Link to the outcome").click()
    app.settle()
    first = app.main.get_by_text("These go together").first
    expect(first).to_contain_text("is linked to Died: hazard ratio")

    app.main.get_by_role("button", name="Rename").first.click()
    app.page.get_by_role("textbox", name="Name", exact=True).fill("![x](http://a.invalid/b) *lung*")
    app.click("Save")
    app.sees("*lung*")
    assert "![x](http://a.invalid/b) *lung*" in run_names(run)
    app.open("factors", run).sees("Subject, 4 to a row")


def test_visits_are_regrouped_and_a_subject_is_opened(app):
    run = checked_run(app, load_sample("visits"), 5)
    app.open("components", run).sees("Course over time")
    app.main.get_by_role("combobox", name="Group the subjects by").click()
    app.page.get_by_role("option", name="Site").click()
    app.sees("North")
    app.main.get_by_text("One subject").click()
    app.sees("of 6 visits")
    app.sees("Filled in")
    app.go("Features").sees("North")
    app.main.get_by_text("Between groups").click()
    app.sees("no feature is linked to the group")


def test_the_menu_leads_with_what_the_data_needs_and_folds_the_rest(app):
    menu = app.page.get_by_test_id("stSidebarNav")
    app.open("components", checked_run(app, load_sample("visits"), 3))
    expect(menu.get_by_role("link", name="Outcomes")).to_be_visible()
    expect(menu.get_by_role("link", name="Simulation")).to_have_count(0)
    app.open("factors", app.save_run(load_sample("serology"), max_rank=2, n_steps=3))
    expect(menu.get_by_role("link", name="Checks")).to_be_visible()
    expect(menu.get_by_role("link", name="Outcomes")).to_have_count(0)
    app.go("Simulation")
