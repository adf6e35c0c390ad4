"""Each component as a card: what moves together, in whom, and how far to trust it."""

import streamlit as st

from engine.analysis.components.cards import Card, component_cards, with_comebacks
from engine.analysis.components.summary import cards_text
from engine.analysis.features.text import ASSOCIATION_ONLY
from engine.analysis.outcomes.analysis import analyse_outcome
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.exports.results import Results
from engine.workers.cards import run_cards
from pages import ui
from pages.ui.components.cards import show_cards
from pages.ui.components.overview import choose_cards
from pages.ui.components.repeats import offer_halves, offer_intervals
from pages.ui.components.subject import show_subject
from pages.ui.features.visits import choose_view, groups_key


@st.cache_resource(max_entries=8, show_spinner="Reading the components")
def _cards(key: str, _dataset: Dataset, _pick: ui.Pick) -> list[Card]:
    return component_cards(_dataset, _pick.solution)


ui.frame("Components")
pick = ui.require_pick()
views = ["Cards", "One subject"]
view, dataset = choose_view(pick, views)
made = _cards(groups_key(pick, dataset), dataset, pick)
cards = run_cards(pick.run, pick.index, pick.penalised, made)
# Above both views: a progress poll still in flight would overwrite whatever took its place.
halves_area, intervals_area = st.columns([2, 1], vertical_alignment="center")
with halves_area:
    offer_halves(pick, cards)
with intervals_area:
    offer_intervals(pick, cards)
if view == views[1]:
    show_subject(pick, dataset, cards)
    st.stop()

cards = with_comebacks(cards, Results(pick.run, pick.index, pick.penalised).stability)
try:
    outcome = analyse_outcome(pick.dataset, pick.solution)
except InputError as error:
    outcome = None
    st.warning(f"The outcome is left out here. {ui.plain(error)}")
effects = outcome.effects if outcome else None

chosen = choose_cards(pick, cards, effects)
st.caption(ui.plain(cards_text(dataset)))
show_cards(pick, dataset, chosen, effects)
st.caption(ASSOCIATION_ONLY)
