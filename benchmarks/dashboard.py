"""How long a user waits in the browser: python -m benchmarks.dashboard

On NHANES with the clinical preset and its deaths or, without that data, on the simulated sample.
"""

import argparse
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import expect

from benchmarks.measure import add_data_flag, print_table
from tests.browser.driver import App, dashboard

_CLICKS = 5
_GLANCE_MS = 3000  # spent on a page before the next
_CHART = ".js-plotly-plot"
# What must be on each page for it to be of use.
_FIRST_VIEWS = {
    "Components": "[data-testid=stDataFrame]",
    "Features": _CHART,
    "Outcomes": _CHART,
    "Factors": _CHART,
    "Clusters": _CHART,
    "Checks": "[data-testid=stAlert]",
    "Export": "[data-testid=stDownloadButton]",
}


def load(app: App, data: Path | None) -> None:
    app.open("data")
    if data is None:
        app.click("Simulated COPD cohort")
        return
    app.upload(data / "nhanes_gold.csv.gz")
    app.sees("none yet")
    app.settle().page.get_by_role("button", name="Covariates and outcome").click()
    form = app.page.get_by_test_id("stPopoverBody")
    form.locator("input[type=file]").set_input_files(data / "nhanes_mortality.csv")
    for place, column in ((1, "mortstat"), (2, "permth_exm")):
        app.settle()
        form.get_by_role("combobox").nth(place).fill(column)
        app.page.get_by_role("option", name=column).click()
    app.click("Use these")
    app.sees("949 events")
    app.page.keyboard.press("Escape")


def time_to_path(app: App) -> float:
    """From the click on "Fit now" to the finished path on screen."""
    button = app.button("Fit now")
    button.wait_for()
    app.settle()
    start = time.perf_counter()
    button.click()
    app.await_path()
    return time.perf_counter() - start


def time_to_view(app: App, page: str) -> float:
    """From the click in the menu to the page's first chart or table."""
    link = app.page.get_by_test_id("stSidebarNav").get_by_role("link", name=page)
    app.page.evaluate("document.querySelectorAll('.stMain *').forEach(e => e.dataset.old = 1)")
    start = time.perf_counter()
    link.click()
    expect(app.page).to_have_title(f"{page} · Sparafac")
    app.main.locator(f"{_FIRST_VIEWS[page]}:not([data-old])").first.wait_for()
    return time.perf_counter() - start


def times_to_heatmaps(app: App) -> Iterator[float]:
    """From a click on the path to other values in the heatmaps, at steps of different ranks."""
    run = app.settle().run
    steps = {step.refit.rank: number for number, step in enumerate(run.steps, 1)}
    others = [number for rank, number in steps.items() if rank not in (0, run.best.rank)]
    for number in others[:: max(len(others) // _CLICKS, 1)][:_CLICKS]:
        yield app.redraw_at(number)
        app.settle()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="fresh servers and browsers")
    add_data_flag(parser)
    args = parser.parse_args()
    waits = defaultdict(list)
    for _ in range(args.repeats):
        with tempfile.TemporaryDirectory() as home, dashboard(home) as app:
            load(app, args.data)
            waits["From Fit to the finished path"].append(time_to_path(app))
            waits["A click on the path"] += times_to_heatmaps(app)
            app.open("path", app.run, step=app.run.path.best_index + 1)
            for page in _FIRST_VIEWS:
                waits[f"{page}, first view"].append(time_to_view(app, page))
                app.page.wait_for_timeout(_GLANCE_MS)
    print_table(
        ["Wait", "Timed", "Median", "Longest"],
        (
            [name, len(times), f"{statistics.median(times):.1f} s", f"{max(times):.1f} s"]
            for name, times in waits.items()
        ),
    )


if __name__ == "__main__":
    main()
