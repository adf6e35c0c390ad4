"""Each component as a card: what moves together, in whom, and how far to trust it."""

import streamlit as st

from engine import InputError, analysis, figures
from engine.analysis import feature_text
from engine.models import Components
from pages import ui
from pages.ui.components.cards import show_cards
from pages.ui.components.overview import choose_cards
from pages.ui.components.repeats import offer_halves, offer_intervals
from pages.ui.components.subject import show_subject
from pages.ui.features.visits import changes_of, choose_view, groups_key

_OPEN_UP_TO = 8  # components; the correlations of more would push the cards out of view


@st.cache_resource(max_entries=8, show_spinner="Reading the components")
def _cards(key: str, _components: Components) -> list[analysis.Card]:
    return analysis.component_cards(_components)


ui.frame("Components")
pick = ui.require_pick()
views = ["Cards", "One subject"]
view, dataset = choose_view(pick, views)
components = pick.components.on(dataset)
cards = pick.completed(_cards(groups_key(pick, dataset), components))
# Above both views: a progress poll still in flight would overwrite whatever took its place.
halves_area, intervals_area = st.columns([2, 1], vertical_alignment="center")
with halves_area:
    offer_halves(pick, cards)
with intervals_area:
    offer_intervals(pick, cards)
if view == views[1]:
    show_subject(pick, components, cards)
    st.stop()

try:
    outcome = pick.outcome
except InputError as error:
    outcome = None
    st.warning(f"The outcome is left out here. {ui.plain(error)}")
changes = changes_of(pick, dataset)
if dataset.study and (headline := analysis.study_headline(cards, outcome, changes)):
    st.info("\n\n".join(map(ui.plain, headline)))

chosen = choose_cards(pick, cards, outcome)
if components.correlations is not None:
    with st.expander("Correlations", expanded=components.rank <= _OPEN_UP_TO):
        st.caption(analysis.relations.correlations_text(components))
        ui.show_figure(figures.correlations_figure(components), "correlations")
if len(alike := analysis.relations.alike_table(components)):
    with st.expander(f"Features that are alike: {len(alike)}"):
        st.caption(analysis.relations.ALIKE_TEXT)
        st.dataframe(alike, hide_index=True)
st.caption(ui.plain(analysis.cards_text(dataset)))
show_cards(pick, components, chosen, outcome)
st.caption(feature_text.ASSOCIATION_ONLY)
