"""The Features page's ranking: bars, a table and profiles, by one of three measures."""

from typing import Any

import streamlit as st

from engine import analysis, figures
from engine.analysis import feature_tables, feature_text
from engine.workers import Results
from pages.ui.charts import show_figure
from pages.ui.features.refits import offer_refit_without
from pages.ui.text import plain


def show_ranking(pick: Results, findings: analysis.Findings) -> None:
    screen = findings.screen
    if not screen.flagged and not st.toggle(
        "Show the rankings anyway", help="With nothing flagged, their order may be pure chance."
    ):
        return
    ranking, query, count = _controls(pick)
    st.caption(feature_text.ranking_text(ranking, screen))
    if ranking != "stage" and not pick.solution.rank:
        st.info("The picked solution has no components, so it ranks nothing.")
        return
    ranked = findings.ranked(ranking)
    # A search looks among the folded features too.
    found = [
        each
        for each in ranked
        if analysis.matches(each.evidence.title, query)
        and (query.strip() or not each.evidence.folded)
    ]
    if not found:
        st.info("No feature's name or label matches the search." if query else "All are set aside.")
        _show_folded(pick, findings, ranked, ranking)
        return

    show_figure(
        figures.ranking_figure(found[:count], ranking, screen.table),
        f"{pick.dataset.name} top features",
        alt="The top features as signed bars. The table below holds the same numbers.",
    )
    if missed := feature_text.missed_text(findings):
        st.markdown(plain(missed))
    ticked = _table(found, ranking, key=f"features-table-{pick.key}-{ranking}-{query}")
    ticked += _show_folded(pick, findings, ranked, ranking)

    st.subheader(f"Profiles across {screen.table.group_word}s", anchor=False)
    st.caption(f"{feature_text.profiles_text(screen)} Tick rows of the table to see others.")
    show_figure(
        figures.profiles_figure(ticked[:60] or found[:count], screen.table),
        f"{pick.dataset.name} profiles",
        alt="Each feature's mean in every stage.",
    )


def _show_folded(
    pick: Results, findings: analysis.Findings, ranked: list[analysis.Finding], ranking: str
) -> list[analysis.Finding]:
    """Returns the ticked features."""
    if not (heading := feature_text.folded_text(findings.screen)):
        return []
    with st.expander(heading):
        offer_refit_without(pick, findings.screen)
        folded = [each for each in ranked if each.evidence.folded]
        return _table(folded, ranking, key=f"features-folded-{pick.key}-{ranking}")


def _controls(pick: Results) -> tuple[str, str, int]:
    left, middle, right = st.columns([5, 4, 2])
    ranking = left.segmented_control(
        "Rank by",
        list(analysis.RANKINGS),
        default=pick.ranking,
        format_func=analysis.RANKINGS.__getitem__,
        required=True,
        key=f"features-ranking-{pick.run.id}",
        persist_state="session",
        help="The univariate test looks at the data alone. The other two read the picked solution.",
    )
    query = middle.text_input(
        "Find a feature", placeholder="Name or label", help="Every word must appear in either."
    )
    count = right.number_input(
        "How many",
        1,
        60,
        12,
        key="features-count",
        persist_state="session",
        help="Features in the charts. The table lists them all.",
    )
    return str(ranking), query, int(count)


def _table(found: list[analysis.Finding], ranking: str, key: str) -> list[analysis.Finding]:
    """Returns the ticked features."""
    table = feature_tables.shown_table(found, ranking)
    config: dict[str, Any] = {"Feature": st.column_config.TextColumn(width=300, pinned=True)}
    for name in table.columns[1:-1]:
        heading, meaning, form = feature_tables.COLUMNS[name]
        if form.endswith("%"):
            config[name] = st.column_config.NumberColumn(
                heading, help=meaning, format="percent", step=0.01
            )
        elif form:
            config[name] = st.column_config.NumberColumn(heading, help=meaning, format=f"%{form}")
        else:
            config[name] = st.column_config.Column(heading, help=meaning)
    event = st.dataframe(
        table,
        key=key,
        on_select="rerun",
        selection_mode="multi-row",
        hide_index=True,
        column_config=config,
    )
    return [found[row] for row in event.selection.rows]
