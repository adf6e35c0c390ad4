"""What a study with visits adds to Features and Components: other groups, and change over time."""

import numpy as np
import streamlit as st

from engine import Dataset, analysis, figures
from engine.analysis import change_text, feature_tables
from engine.data import Variable
from engine.workers import Results
from pages.ui.charts import show_figure
from pages.ui.text import plain

_DRAWN, _MOST_DRAWN = 6, 30  # features: unasked, and when ticked


def choose_view(pick: Results, views: list[str]) -> tuple[str | None, Dataset]:
    """One of `views`, and the dataset grouped as the user asks. Only visits offer the choice."""
    if pick.dataset.visits is None:
        return None, pick.dataset
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view = st.segmented_control("Show", views, default=views[0], required=True)
        return view, _choose_groups(pick)


def _choose_groups(pick: Results) -> Dataset:
    dataset = pick.dataset
    variables = {each.name: each for each in analysis.groupings(pick.dataset)}
    if dataset.cohort is None or not variables:
        return dataset
    own = dataset.cohort.stage_column if len(dataset.cohort.stages) > 1 else "Nothing"
    name = st.selectbox(
        "Group the subjects by",
        ["", *variables],
        format_func=lambda name: variables[name].label if name else own,
        key=f"group-by-{pick.run.id}",
        persist_state="session",
        width=320,
        help="Any column that never changes within a subject. An amount is cut into thirds.",
    )
    if not name:
        return dataset
    if unknown := int(np.isnan(variables[name].values).sum()):
        st.caption(f"It is unknown for {unknown:,} of the subjects, who are in no group.")
    return _regrouped(pick.key, name, dataset, variables[name])


@st.cache_resource(max_entries=8, show_spinner=False)
def _regrouped(key: str, name: str, _dataset: Dataset, _variable: Variable) -> Dataset:
    """One object for each grouping, so that its tests are made once."""
    return analysis.regrouped(_dataset, _variable)


def groups_key(pick: Results, dataset: Dataset) -> str:
    """Differs for any two solutions or groupings."""
    return f"{pick.key}-{dataset.cohort and dataset.cohort.stage_column}"


@st.cache_resource(max_entries=8, show_spinner=False)
def _changes(key: str, _dataset: Dataset) -> list[analysis.Change]:
    return analysis.find_changes(_dataset)


def changes_of(pick: Results, dataset: Dataset) -> list[analysis.Change]:
    return _changes(groups_key(pick, dataset), dataset) if dataset.visits else []


def show_changes(pick: Results, dataset: Dataset) -> None:
    key, changes = groups_key(pick, dataset), changes_of(pick, dataset)
    attrition = analysis.find_attrition(dataset)
    announce = st.success if any(each.differs for each in changes) else st.info
    announce(plain(change_text.changes_text(changes)))
    if caution := change_text.attrition_caution(attrition):
        st.warning(plain(caution))
    figure_area = st.container()
    meanings = {
        "Change (SD)": "Over the median follow-up, in the feature's standard deviations.",
        "q-value": "Of a straight rise or fall. A course that turns back shows only in the chart.",
        "Groups differ (q)": "Of a growing, lasting or passing gap, beside any covariates.",
        "Mean difference in change": "From the first visit, over the later ones. × marks a ratio.",
        "At the end": "The same at the last well-attended visit. Intervals are of 95%.",
        "Subjects": "Those measured at two visits or more.",
    }
    event = st.dataframe(
        feature_tables.change_table(changes),
        key=f"changes-{key}",
        on_select="rerun",
        selection_mode="multi-row",
        hide_index=True,
        column_config={name: st.column_config.Column(help=m) for name, m in meanings.items()},
    )
    drawn = [changes[row] for row in event.selection.rows[:_MOST_DRAWN]] or changes[:_DRAWN]
    with figure_area:
        show_figure(
            figures.courses_figure(dataset, [each.index for each in drawn]),
            f"{dataset.name} features over time",
            alt="Each feature's mean at every visit.",
        )
        st.caption(
            "Unadjusted means with 95% intervals, in the recorded units. Each is of those who "
            "came to that visit, so dropout can bend a line. Tick rows to see other features."
        )
    if told := change_text.attrition_text(attrition):
        st.subheader("Attrition", anchor=False)
        st.markdown(plain(told))
        show_figure(
            figures.dropout_figure(attrition.dropout),
            f"{dataset.name} attrition",
            alt="The share of each group that was seen at each visit or later.",
        )
