"""Which features go with the stage, and which change over time."""

import streamlit as st

from engine import analysis
from engine.analysis import feature_text
from pages import ui
from pages.ui.features.ranking import show_ranking
from pages.ui.features.refits import measure_stability, offer_refit_without
from pages.ui.features.variation import show_variation
from pages.ui.features.visits import choose_view, show_changes

ui.frame("Features")
pick = ui.require_pick(nonempty=False)
views = ["Over time", "Between groups"]
view, dataset = choose_view(pick, views)
if view == views[0]:
    show_changes(pick, dataset)
    st.caption(feature_text.ASSOCIATION_ONLY)
    st.stop()

with st.spinner("Testing every feature"):
    screen = analysis.screen_features(dataset)

if screen is not None:
    announce = st.success if screen.discoveries else st.warning
    announce(ui.plain(feature_text.headline(screen)))
    if explained := feature_text.explained_text(screen):
        st.markdown(ui.plain(explained))
    if not screen.is_study:
        offer_refit_without(pick, screen)
elif dataset.cohort:
    st.info("The subjects are all of one group, so there is nothing to compare the features by.")

ranking_area = st.container()
stability = measure_stability(pick)
with ranking_area:
    findings = analysis.find_features(pick.components.on(dataset), stability)
    if findings is not None:
        show_ranking(pick, findings)
    if dataset.cohort is None and pick.solution.rank:
        show_variation(pick)

ui.go_button("components", "Components: what moves together")
st.caption(feature_text.ASSOCIATION_ONLY)
