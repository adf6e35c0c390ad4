"""How long a user waits in the browser: python -m benchmarks.dashboard"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator

from benchmarks.measure import print_table
from tests.browser.driver import App, dashboard

_CLICKS = 5


def time_to_path(app: App) -> float:
    """From the click on the sample, through "Fit now", to the finished path on screen."""
    app.open("data")
    start = time.perf_counter()
    app.click("Simulated COPD cohort")
    app.click("Fit now")
    app.await_path()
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
    paths: list[float] = []
    clicks: list[float] = []
    with tempfile.TemporaryDirectory() as home:
        for repeat in range(parser.parse_args().repeats + 1):
            with dashboard(home) as app:
                seconds = time_to_path(app)
                if repeat:  # the first may have had to compile
                    paths.append(seconds)
                    clicks += times_to_heatmaps(app)
    waits = [
        ("Sample cohort to finished path", paths, 10),
        ("Click to redrawn heatmaps", clicks, 1),
    ]
    print_table(
        ["Wait", "Timed", "Median", "Longest", "Target"],
        (
            [
                name,
                len(times),
                f"{statistics.median(times):.2f} s",
                f"{max(times):.2f} s",
                f"{most} s",
            ]
            for name, times, most in waits
        ),
    )


if __name__ == "__main__":
    main()
