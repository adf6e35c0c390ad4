"""The Data page's questions and settings."""

from contextlib import suppress

import numpy as np
from playwright.sync_api import TimeoutError, expect

from tests.data.examples import clinic
from tests.data.visits.test_visits import WHEN, WHO, visit_rows


def choose(app, label, value):
    """A list closes when the page moves under it, so it may need opening again."""
    for _ in range(20):
        app.settle().page.get_by_role("combobox", name=label).first.click()
        with suppress(TimeoutError):
            app.page.get_by_role("option", name=value, exact=True).click(timeout=5000)
            return
        app.page.keyboard.press("Escape")
    raise AssertionError(f"{label} does not offer {value}")


def test_a_question_a_warning_and_a_setting_each_change_the_tensor(app, tmp_path):
    table = clinic(["a", "b", "c"], [30, 30, 2], wheeze=[1, 2] * 7 + [9])
    table.rename(columns={"GOLD": "**arm**"}).to_csv(tmp_path / "trial.csv", sep=";", index=False)
    (tmp_path / "labels.csv").write_text("name,label\nbmi,Body mass index\n")
    app.open("data").upload(tmp_path / "trial.csv")
    app.sees("Which one groups the subjects: **arm**")
    choose(app, "Stage column", "**arm**")
    app.sees("stage (3) × subject (62) × feature (3)")
    app.settle().main.get_by_role("radio", name="The paper's tensor").click()
    app.sees("stage (3) × subject (30) × feature (4)")

    app.settle().click("Treat them as missing")
    app.sees("were read as missing in 1 column")

    app.settle().main.get_by_test_id("stExpander").get_by_text("Change how it is read").click()
    choose(app, "Tiny stages", "drop")
    choose(app, "Match subjects on", "age")
    app.page.keyboard.press("Escape")
    app.main.get_by_role("tab", name="Features").click()
    app.main.get_by_test_id("stForm").locator("input[type=file]").set_input_files(
        tmp_path / "labels.csv"
    )
    app.sees("labels.csv")
    app.settle().click("Apply")
    app.sees("stage (2) × subject (30)")
    app.sees("Balance of the matched subjects")

    app.settle().click("Fit now")
    app.await_path()
    cohort = app.run.dataset.cohort
    assert np.nanmax(cohort.values[:, cohort.features.index("wheeze")]) == 2
    assert (cohort.matched_on, cohort.feature_labels) == (["age"], {"bmi": "Body mass index"})
    expect(app.go("Data").main.get_by_test_id("stExpander")).to_be_visible()
    expect(app.banner).to_contain_text("Recommended")


def test_visits_take_new_bins_a_covariate_and_an_outcomes_file(app, tmp_path):
    days = np.take([0, 180, 730], WHEN) + WHEN * WHO
    visit_rows("day", days, age=50 + WHO, site=WHO % 2).to_csv(tmp_path / "visits.csv", index=False)
    deaths = "".join(f"P{n:02},{n % 2},{800 + n}\n" for n in range(18))
    (tmp_path / "deaths.csv").write_text("patient,died,days\n" + deaths)
    app.open("data").upload(tmp_path / "visits.csv")
    app.sees("subject (20) × visit (3) × feature (3)")
    bins = app.settle().main.get_by_role("textbox", name="Time bins")
    bins.fill("0, 400, 800")
    bins.press("Enter")
    app.sees("visit (2)")

    app.settle().main.get_by_role("button", name="Covariates and outcome").click()
    form = app.page.get_by_test_id("stPopoverBody")
    form.locator("input[type=file]").set_input_files(tmp_path / "deaths.csv")
    expect(form).to_contain_text("deaths.csv")
    for label, value in {"Outcome": "died", "Follow-up time": "days", "Adjust for": "site"}.items():
        choose(app, label, value)
    form.get_by_text("Outcomes in a second table").click()
    app.settle().click("Use these")
    app.sees("Adjusted for age, site. Outcome: died, 9 events in 18 subjects.")
    app.sees("18 of 20 subjects were matched in deaths.csv")


def test_a_bad_file_takes_the_old_data_off_the_page(app, tmp_path):
    np.save(tmp_path / "good.npy", np.ones((3, 4, 5)))
    (tmp_path / "bad.npy").write_text("not an array")
    path = app.open("data").main.get_by_role("textbox", name="on this machine")
    path.fill(str(tmp_path / "good.npy"))
    path.press("Enter")
    app.sees("Ready to fit")
    app.settle().upload(tmp_path / "bad.npy")
    app.sees("cannot be read as an array file")
    expect(app.banner).to_contain_text("none loaded")
    expect(app.settle().main.get_by_role("button", name="Fit now")).to_have_count(0)
