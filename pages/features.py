"""Which features go with the stage, and which move together."""

import streamlit as st

from engine.analysis.features import text
from engine.analysis.features.findings import find_features
from engine.analysis.features.screen import screen_features
from pages import ui
from pages.ui.features.cards import show_cards, show_variation
from pages.ui.features.ranking import show_ranking
from pages.ui.features.refits import measure_stability, offer_refit_without

ui.frame("Features")
pick = ui.require_pick(nonempty=False)
with st.spinner("Testing every feature"):
    screen = screen_features(pick.dataset)

if screen is not None:
    announce = st.success if screen.flagged else st.warning
    announce(ui.plain(text.headline(screen)))
    offer_refit_without(pick, screen)

ranking_area, stability_area, cards_area = st.container(), st.container(), st.container()
with stability_area:
    stability = measure_stability(pick)

with ranking_area:
    findings = find_features(pick.dataset, pick.solution, stability)
    if findings is not None:
        show_ranking(pick, findings)
    if pick.dataset.cohort is None and pick.solution.rank:
        show_variation(pick)

with cards_area:
    show_cards(pick, stability)
st.caption(text.ASSOCIATION_ONLY)
