"""The findings: a headline, a forest plot, and the outcome by group."""

import streamlit as st

from engine.analysis.features.text import ASSOCIATION_ONLY
from engine.analysis.outcomes import text
from engine.analysis.outcomes.analysis import OutcomeAnalysis, analyse_outcome
from engine.analysis.outcomes.by_cluster import outcome_by_cluster
from engine.analysis.outcomes.dropout import find_dropout
from engine.analysis.outcomes.groups import Comparison
from engine.analysis.outcomes.subjects import outcome_of
from engine.errors import InputError
from engine.exports.results import Results
from engine.exports.spreadsheets import to_csv
from engine.figures.outcomes import comparison_figure, dropout_figure, forest_figure, stage_figure
from engine.runs.names import run_names
from pages import ui
from pages.ui.text import file_stem


def show_results(pick: ui.Pick) -> None:
    try:
        found = analyse_outcome(pick.dataset, pick.solution)
    except InputError as error:
        st.error(ui.plain(error))
        return
    if found is None:
        return
    names = run_names(pick.run, pick.index, pick.penalised)
    head = st.container()
    _forest(pick, found, names)  # first, as the cross-validation above it takes longer
    with head:
        _findings(found, names)
    _groups(pick, found, names)
    show_dropout(pick)
    st.caption(ui.plain(f"{text.methods(found)} {ASSOCIATION_ONLY}"))


def show_dropout(pick: ui.Pick) -> None:
    if visits := pick.dataset.visits:
        st.subheader("Dropout by visit", anchor=False)
        dropout = find_dropout(visits, outcome_of(pick.dataset))
        ui.show_figure(dropout_figure(dropout), f"{pick.dataset.name} dropout")


def _findings(found: OutcomeAnalysis, names: list[str]) -> None:
    with st.spinner("Fitting the models"):
        findings, cautions = text.findings(found, names), text.cautions(found, names)
    announce = st.success if found.effects.flagged.any() and not found.giveaways else st.info
    announce("\n\n".join(map(ui.plain, findings)))
    st.caption(ui.plain(f"{text.population(found)} {text.landmark_sentence(found)}"))
    for caution in cautions:
        st.warning(ui.plain(caution))


def _forest(pick: ui.Pick, found: OutcomeAnalysis, names: list[str]) -> None:
    st.subheader(f"Each component's {found.effects.name}", anchor=False)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        beyond = found.has_stages and st.toggle(
            f"Also adjust for the {text.stage_noun(found)}",
            help="Shows what a component says beyond what is known already.",
        )
        st.download_button(
            "Table",
            lambda: _effects_csv(Results(pick.run, pick.index, pick.penalised)),
            f"{file_stem(pick.run.name)}{'-simulated' * pick.dataset.simulated}-outcome.csv",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )
    terms = text.baseline_terms(found) if beyond else found.adjusted_for
    effects = found.beyond_stage if beyond else found.effects
    beside = ("Unadjusted", found.unadjusted) if terms else None
    ui.show_figure(
        forest_figure(effects, names, beside=beside),
        f"{pick.dataset.name} forest plot",
        alt="Each component's effect on the outcome. The Table button saves the same figures.",
    )
    st.caption(
        ui.plain(f"Adjusted for {terms}." if terms else "Unadjusted.")
        + " Coloured links hold at a false-discovery rate of 5%."
    )


def _effects_csv(results: Results) -> bytes:
    """Like every export, it leaves out what would reveal a person."""
    return to_csv(text.effect_table(results.outcome, results.names)) if results.outcome else b""


@st.cache_data(max_entries=8, show_spinner="Finding clusters")
def _clusters(key: str, _pick: ui.Pick) -> tuple[Comparison, list[str]]:
    return outcome_by_cluster(_pick.dataset, _pick.solution)


@st.fragment
def _groups(pick: ui.Pick, found: OutcomeAnalysis, names: list[str]) -> None:
    is_survival, stage = found.outcome.kind == "survival", text.stage_noun(found).title()
    st.subheader("Kaplan–Meier curves" if is_survival else "The outcome by group", anchor=False)
    ways = ["Thirds of a component", *[stage] * found.has_stages, "Cluster"]
    notes: list[str] = []
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        way = st.segmented_control("Split by", ways, default=ways[0], required=True)
        if way == stage:
            comparison, ordered = found.by_stage(), found.cohort.ordered
        elif way == "Cluster":
            (comparison, notes), ordered = _clusters(pick.key, pick), False
        else:
            order = found.effects.order.tolist()
            r = st.selectbox("Component", order, format_func=names.__getitem__, width=460)
            comparison, ordered = found.by_thirds(r), True
    if comparison.groups:
        figure = comparison_figure(comparison, found.outcome, ordered)
        ui.show_figure(figure, f"{pick.dataset.name} outcome by {way.lower()}")
    st.caption(ui.plain(" ".join([text.comparison_note(comparison), *notes])))
    if way == stage:
        ui.show_figure(stage_figure(found), f"{pick.dataset.name} stage effects")
        st.caption(ui.plain(f"Adjusted for {found.adjusted_for or 'nothing'}."))
