"""Where the project's own files lie, in a checkout or an installed wheel."""

from pathlib import Path


def dashboard_folder() -> Path:
    """The folder that holds app.py, pages and sample_data."""
    package = Path(__file__).resolve().parent
    installed = package / "dashboard"
    return installed if installed.is_dir() else package.parent
