"""Widgets and state that the pages share."""

from pages.ui.charts import show_figure
from pages.ui.downloads import download
from pages.ui.frame import frame, require_dataset, require_pick, set_dataset
from pages.ui.navigation import go_button
from pages.ui.server.visitor import serves_others
from pages.ui.state import current_dataset, current_pick, current_run, open_run, pick_step
from pages.ui.text import plain
from pages.ui.work import slow_job, start_fit

__all__ = [
    "current_dataset",
    "current_pick",
    "current_run",
    "download",
    "frame",
    "go_button",
    "open_run",
    "pick_step",
    "plain",
    "require_dataset",
    "require_pick",
    "serves_others",
    "set_dataset",
    "show_figure",
    "slow_job",
    "start_fit",
]
