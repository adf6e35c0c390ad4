"""The Outcomes page, on simulated cohorts."""

from playwright.sync_api import expect

from tests.analysis.outcomes.examples import read_study, study_table


def choose(app, label, option):
    app.main.get_by_role("combobox", name=label).first.click()
    app.page.get_by_role("option", name=option, exact=True).click()
    app.settle()


def test_an_outcome_is_added_to_a_fitted_run_and_tried_on_a_second_cohort(app, tmp_path):
    table = study_table()
    table[["subject_id", "died", "months"]].to_csv(tmp_path / "deaths.csv", index=False)
    study_table(seed=1, prefix="T").to_csv(tmp_path / "second.csv", index=False)
    dataset = read_study(table.drop(columns=["died", "months"]), outcome=None, follow_up=None)
    app.open("outcomes", app.save_run(dataset, max_rank=4, n_steps=6)).sees("no outcome yet")

    app.upload(tmp_path / "deaths.csv")
    choose(app, "Outcome", "died")
    choose(app, "Follow-up", "months")
    app.click("Use this outcome")
    app.sees("1 of 3 components is linked to died")
    app.sees("500 of 500 were matched")
    curves = app.main.locator(".js-plotly-plot").nth(1)
    expect(curves).to_contain_text("Highest third")
    app.main.get_by_text("Cluster", exact=True).click()
    expect(curves).to_contain_text("Cluster 2")

    app.main.get_by_role("tab", name="A second cohort").click()
    app.main.get_by_role("tabpanel").locator("input[type=file]").first.set_input_files(
        tmp_path / "second.csv"
    )
    app.sees("3 of 3 components hold")
    app.sees("1 of 1 link to the outcome holds")
    app.settle()
