"""What can be taken away from a run: a report, tables, the completed tensor and new scores."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

if TYPE_CHECKING:
    from engine.exports.folder import export_run
    from engine.exports.gate import withholds_data
    from engine.exports.model import completed_table, completed_tensor, to_npy, to_npz
    from engine.exports.new_samples import Projection, project_file
    from engine.exports.outcomes import set_landmark, set_outcome
    from engine.exports.report import html_report
    from engine.exports.shared import SharedResults
    from engine.exports.spreadsheets import columns_csv, to_csv, to_excel
    from engine.exports.tables import result_tables, table_meanings
else:
    __getattr__, __dir__ = lazy_names(__name__)
