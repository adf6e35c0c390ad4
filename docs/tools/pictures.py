"""Draw the tutorials' pictures, which are the dashboard's charts of what each tutorial fits.

python -m docs.tools.pictures [--data FOLDER]

COIL-20's are drawn only where FOLDER holds coil-20-proc.zip. Needs the `dev` extra.
"""

import argparse
import io
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from docs.tools.tutorials import DOCS, follow
from engine import analysis, figures
from engine.workers import Results

Charts = Iterator[tuple[str, go.Figure]]
_WIDTH, _COLOURS = 860, 96


def copd(pick: Results, names: dict[str, Any]) -> Charts:
    assert pick.outcome
    yield "copd-component", figures.card_figure(pick.cards[1], pick.components)
    yield "copd-outcome", figures.links_figure(pick.outcome, pick.names)


def visits(pick: Results, names: dict[str, Any]) -> Charts:
    assert pick.outcome
    yield "visits-flare", figures.card_figure(pick.cards[3], pick.components)
    yield "visits-decline", figures.leaders_figure(pick.cards[4], pick.components)
    thirds = pick.outcome.by_thirds(4)
    yield "visits-survival", figures.comparison_figure(thirds, pick.outcome.outcome)


def coil(pick: Results, names: dict[str, Any]) -> Charts:
    turn = names["turn"]
    lines = [go.Scatter(x=turn.index, y=turn[name], name=name) for name in turn]
    axes = {"xaxis_title": "Angle of the turntable (degrees)", "yaxis_title": "Score"}
    yield "coil-turn", go.Figure(lines).update_layout(height=300, margin={"t": 10}, **axes)
    drawn = analysis.embedding.map_samples(pick.components)
    labels = [str(label) for label in pick.dataset.sample_labels or ()]
    objects = [labels[sample] for sample in drawn.samples]
    chart = figures.map_figure(drawn, objects, objects, list(dict.fromkeys(labels)), "Object")
    yield "coil-map", chart.update_layout(showlegend=False)


def save(page: Page, name: str, figure: go.Figure) -> None:
    figure.update_layout(template="plotly_white", width=_WIDTH)
    page.set_content(figure.to_html(config={"staticPlot": True}))
    page.wait_for_selector(".main-svg")
    shot = Image.open(io.BytesIO(page.locator(".svg-container").screenshot())).convert("RGB")
    small = shot.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    data = parser.parse_args().data
    tutorials: dict[str, Callable[[Results, dict[str, Any]], Charts]]
    tutorials = {"clinicians.md": copd, "tutorial-visits.md": visits}
    installed = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        if data:
            shutil.copy(data / "coil-20-proc.zip", folder)
            tutorials["tutorial-coil.md"] = coil
        browser = playwright.chromium.launch(executable_path=next(filter(None, installed), None))
        for tutorial, charts in tutorials.items():
            names = follow(tutorial, Path(folder), until="The same on real patients").names
            for name, figure in charts(Results.of(names["run"]), names):
                save(browser.new_page(), name, figure)


if __name__ == "__main__":
    main()
