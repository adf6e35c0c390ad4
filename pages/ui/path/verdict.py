"""What the Path page says of a fit: the solution to read, its warnings and its wild cells."""

from dataclasses import replace
from typing import Any

import streamlit as st

from engine import analysis
from engine.runs import Run
from engine.workers import Results
from pages import ui

_MOST_LISTED = 200


def marked_solutions(run: Run) -> None:
    """The one to read. A larger one that is also real is offered, but does not compete."""
    path, label = run.path, "Recommended" if run.finished else "Best so far"
    has_more = path.compact_index != path.best_index
    label, why = ("The one to read", path.compact_reason) if has_more else (label, path.reason)
    st.markdown(f":green[★] **{label}: step {path.compact_index + 1}.** {ui.plain(why)}")
    if has_more:
        st.caption(f":violet[■] More detail: step {path.best_index + 1}. {ui.plain(path.reason)}")


def warnings(run: Run) -> None:
    if not run.path.warnings:
        return
    text, buttons = st.columns([5, 1], vertical_alignment="center")
    text.warning("  \n".join(map(ui.plain, run.path.warnings)))
    with buttons:
        loss = run.path.suggested_loss
        if loss and run.finished and st.button(f"Refit with {loss.title()}", type="primary"):
            # λ has other units under another loss, and only the exact solver knows it.
            exact = replace(run.settings, solver="auto", batch_sizes=None, step_size=None)
            ui.start_fit(run.dataset, replace(exact, loss=loss, lambdas=None))
        ui.go_button("fit", "Change settings")


def discounted(pick: Results) -> None:
    if pick.solution.huber_cutoff is None:
        return
    count, cells = _wildest(pick.key, pick)
    with st.expander(f"Cells that Huber's loss discounted: {count:,}"):
        st.caption(
            f"A cell further than {pick.solution.huber_cutoff:.3g} from the model counts for less "
            "than the weight of 1 that the others have. About one in twenty lies just beyond that "
            "by chance; a weight far below 1 marks a value to check."
            + (f" These are the {_MOST_LISTED} lowest." if count > _MOST_LISTED else "")
        )
        places = {f"{number}": mode.name for number, mode in enumerate(pick.dataset.modes)}
        number = st.column_config.NumberColumn
        st.dataframe(
            cells,
            hide_index=True,
            column_config={
                **places,
                "value": number("Value in the tensor", format="%.4g"),
                "model": number("Model", format="%.4g"),
                "weight": number("Weight", format="%.3f"),
            },
        )


@st.cache_data(max_entries=16, show_spinner=False)
def _wildest(key: str, _pick: Results) -> tuple[int, dict[str, Any]]:
    """How many cells were discounted, and a table of those discounted most."""
    found = analysis.discounted_cells(_pick.dataset.tensor, _pick.solution)
    top = slice(_MOST_LISTED)
    places = {
        str(number): [mode.labels[index] for index in found.indices[top, number].tolist()]
        for number, mode in enumerate(_pick.dataset.modes)
    }
    values, model = found.values[top], found.values[top] - found.residuals[top]
    return len(found.values), places | {
        "value": values,
        "model": model,
        "weight": found.weights[top],
    }
