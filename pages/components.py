"""Each component as a card: what moves together, in whom, and how far to trust it."""

import streamlit as st

from engine.analysis.features import text
from pages import ui
from pages.ui.features.cards import show_cards

ui.frame("Components")
show_cards(ui.require_pick(), None)
st.caption(text.ASSOCIATION_ONLY)
