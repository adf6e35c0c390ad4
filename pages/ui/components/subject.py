"""One subject of a study with visits: what was measured, beside what the model makes of it."""

import numpy as np
import pandas as pd
import streamlit as st

from engine import analysis, figures
from engine.models import Components, standardised
from engine.workers import Results
from pages.ui.charts import show_figure
from pages.ui.text import plain

_DRAWN = 12  # features, unless others are chosen
_TOLD = 3  # components


def show_subject(pick: Results, components: Components, cards: list[analysis.Card]) -> None:
    dataset = components.dataset
    cohort, visits = dataset.cohort, dataset.visits
    assert cohort is not None and visits is not None
    titles = figures.row_names(dataset, 2)
    left, right = st.columns([1, 3])
    subject = left.selectbox(
        "Subject",
        range(len(cohort.subject_ids)),
        format_func=cohort.subject_ids.__getitem__,
        key=f"subject-{pick.run.id}",
        persist_state="session",
        help="Type to search by ID.",
    )
    features = right.multiselect(
        "Features",
        range(len(titles)),
        format_func=titles.__getitem__,
        placeholder="All"
        if len(titles) <= _DRAWN
        else f"The {_DRAWN} that the model holds most of",
        key=f"subject-features-{pick.run.id}",
    )
    held = components.loading_matrix**2 @ components.variance_shares
    features = features or np.argsort(-held, kind="stable")[:_DRAWN].tolist()
    attended = int(visits.attended[subject].sum())
    group = cohort.stage_of[subject]
    named = len(cohort.stages) > 1 and group >= 0
    stage = f"In “{cohort.stage_names[group]}”. " if named else ""
    has_table = components.score_errors is not None
    scores = (
        _scores_text(components.score_matrix, subject, cards) if attended and not has_table else ""
    )
    st.markdown(plain(f"{stage}Seen at {attended} of {len(visits.labels)} visits. {scores}"))
    if has_table:
        _show_scores(components, subject, cards, attended)
    beyond = analysis.visits_followed(visits, subject) < len(visits.labels) and st.toggle(
        "Go on after the last visit",
        help="There the model extrapolates, also past a death, and its values can be impossible.",
    )
    show_figure(
        figures.subject_figure(components, subject, features, beyond),
        f"{dataset.name} one subject",
        alt="The subject's measured values and the model's. The table below holds the same.",
        personal=True,
    )
    st.caption(
        "A filled-in value is the model's guess from this subject's other values and from everyone "
        "else's. It is no measurement. A band should hold 95% of new measurements."
    )
    measured, model = visits.values[subject].T, analysis.modelled_values(components, subject).T
    table = {
        "Feature": np.repeat(titles, len(visits.labels)),
        "Visit": visits.labels * len(titles),
        "Measured": measured.ravel(),
        "Model": model.ravel(),
        "Filled in": np.isnan(measured).ravel(),
    }
    number = st.column_config.NumberColumn(format="%.4g")
    with st.expander("Every value"):
        st.dataframe(
            pd.DataFrame(table),
            hide_index=True,
            placeholder="–",
            column_config={"Measured": number, "Model": number},
        )


def _show_scores(
    components: Components, subject: int, cards: list[analysis.Card], attended: int
) -> None:
    scores, errors = components.score_matrix, components.score_errors
    assert errors is not None
    own, spreads = standardised(scores)[subject], scores.std(axis=0)
    reach = 1.96 * errors.to_numpy()[subject] / np.where(spreads > 0, spreads, 1)
    table = {
        "Component": [card.name for card in cards],
        "Kind": [card.kind for card in cards],
        "Score (SD)": [f"{score:+.1f}" for score in own],
        "95% interval": [f"{s - r:+.1f} to {s + r:+.1f}" for s, r in zip(own, reach, strict=True)],
    }
    st.dataframe(pd.DataFrame(table), hide_index=True)
    if attended < 2 and "change" in components.kinds:
        st.caption("One visit shows no change, so a score of change is a guess from the levels.")


def _scores_text(scores: np.ndarray, subject: int, cards: list[analysis.Card]) -> str:
    own = standardised(scores)[subject]
    furthest = np.argsort(-np.abs(own), kind="stable")[:_TOLD]
    told = "; ".join(f"{own[r]:+.1f} SD on “{cards[r].name}”" for r in furthest)
    return f"Furthest from the average: {told}."
