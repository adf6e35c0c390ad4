"""What can be taken away from a run: a report, tables, the completed tensor and new scores."""

from engine.exports.folder import export_run
from engine.exports.model import completed_tensor
from engine.exports.new_samples import project_file
from engine.exports.results import stability_of

__all__ = ["completed_tensor", "export_run", "project_file", "stability_of"]
