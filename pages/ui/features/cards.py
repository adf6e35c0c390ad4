"""The Features page's component cards, and its view of a tensor that is no cohort."""

import math

import streamlit as st

from engine.analysis.components.cards import Card, component_cards
from engine.analysis.components.stability import Stability
from engine.analysis.features import text
from engine.figures.cards import card_figure, variation_figures
from pages.ui.charts import show_figure
from pages.ui.navigation import go_button
from pages.ui.state import Pick
from pages.ui.text import plain

_CARDS_A_PAGE = 5


def show_variation(pick: Pick) -> None:
    st.subheader("Where the samples differ", anchor=False)
    st.caption("By the picked solution. Parts that are alike in every sample count for nothing.")
    figures = variation_figures(pick.dataset, pick.solution)
    columns = st.columns(min(len(figures), 3))
    for place, figure in enumerate(figures):
        with columns[place % len(columns)]:
            show_figure(figure, f"{pick.dataset.name} variation {place + 1}")


def show_cards(pick: Pick, stability: Stability | None) -> None:
    st.subheader("Components: what moves together", anchor=False)
    if not pick.solution.rank:
        st.info("The picked solution has no components, so it shows no pattern.")
        go_button("path", "Pick another solution")
        return
    is_cohort = pick.dataset.cohort is not None
    st.caption(text.cards_text(is_cohort))
    cards = _cards(pick.key, stability.repeats if stability else 0, pick, stability)
    for card in _chosen(cards, pick.key):
        with st.container(border=True):
            facts = text.card_facts(card, is_cohort)
            st.markdown(f"**Component {card.number}** &emsp; :gray[{facts}]")
            st.markdown(plain(card.reading))
            show_figure(
                card_figure(card, pick.dataset, pick.solution),
                f"{pick.dataset.name} component {card.number}",
                alt=card.reading,
            )


@st.cache_resource(max_entries=8, show_spinner=False)
def _cards(key: str, repeats: int, _pick: Pick, _stability: Stability | None) -> list[Card]:
    return component_cards(_pick.dataset, _pick.solution, _stability)


def _chosen(cards: list[Card], key: str) -> list[Card]:
    if len(cards) <= _CARDS_A_PAGE:
        return cards
    left, right = st.columns(2)
    query = left.text_input(
        "Find a component",
        placeholder="Name or label of a leading feature",
        help="Keeps the cards that show a feature with these words.",
    )
    cards = [card for card in cards if card.mentions(query)]
    if not cards:
        st.info("No component is led by such a feature.")
        return []
    page = right.selectbox(
        "Cards",
        range(math.ceil(len(cards) / _CARDS_A_PAGE)),
        format_func=lambda page: _span(page, len(cards)),
        key=f"features-cards-{key}-{query}",
        help="Heaviest component first.",
    )
    return cards[page * _CARDS_A_PAGE :][:_CARDS_A_PAGE]


def _span(page: int, count: int) -> str:
    return f"{page * _CARDS_A_PAGE + 1} to {min((page + 1) * _CARDS_A_PAGE, count)} of {count}"
