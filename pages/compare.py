"""Two pinned solutions, their components matched."""

import streamlit as st

from engine import InputError, analysis, figures
from pages import ui
from pages.ui.runs.pins import pin_controls

FEW = 25  # components that fit side by side

ui.frame(
    "Compare",
    "Pin two solutions, from this run or from two runs, to see which components they share.",
)
first, second = pin_controls(ui.require_pick(nonempty=False))
one, other = first.components, second.components
try:
    comparison = analysis.compare_components(one, other)
except InputError as error:
    st.info(ui.plain(error))
    st.stop()
if not comparison.pairs:
    st.info("Neither solution has any components. Pin an earlier step.")
    st.stop()

same = sum(pair.same for pair in comparison.pairs)
text = f"**Components in common: {same}.** A has {one.rank}, and B has {other.rank}."
if one.rank and other.rank:
    text += f" The matched pairs have a mean likeness (congruence) of {comparison.score:.3f}."
st.markdown(text)
said = [*comparison.rows, *one.model.fixed_modes]
left_out = [mode.name for n, mode in enumerate(first.dataset.modes) if n not in said]
if left_out:
    st.caption(f"Not compared, as the two runs differ there: {ui.plain(', '.join(left_out))}.")

names = [pin.names for pin in (first, second)]
share = st.column_config.NumberColumn(format="%.1f%%", help="Its variance share.")
st.dataframe(
    [
        {
            "In A": None if pair.first is None else pair.first + 1,
            "In B": None if pair.second is None else pair.second + 1,
            "Name": names[1][pair.second or 0] if pair.first is None else names[0][pair.first],
            "Likeness": pair.congruence,
            "Reading": pair.reading,
            "Share in A": None if pair.first is None else 100 * one.variance_shares[pair.first],
            "Share in B": None if pair.second is None else 100 * other.variance_shares[pair.second],
        }
        for pair in comparison.pairs
    ],
    hide_index=True,
    placeholder="–",
    column_config={
        "Likeness": st.column_config.ProgressColumn(
            min_value=0,
            max_value=1,
            format="%.3f",
            help="Congruence: the product, over the modes, of the cosines between the two "
            f"components. From {analysis.SAME_COMPONENT} they are read as the same pattern.",
        ),
        "Share in A": share,
        "Share in B": share,
    },
)

count = len(comparison.pairs)
low, high = 1, count
if count > FEW:
    low, high = st.slider(
        "Rows of the table drawn below",
        1,
        count,
        (1, FEW),
        help="The table follows A's components, from the largest.",
    )
for mode in comparison.rows:
    if analysis.shows_stage_means(first.components, mode):
        continue  # these stages have no loadings to compare
    ui.show_figure(
        figures.matched_heatmaps(first.dataset, comparison, mode, slice(low - 1, high)),
        f"comparison {first.dataset.modes[mode].name}",
        key=f"comparison-{mode}",
        alt="One mode's loadings in A, in B, and their difference",
        personal=mode == first.dataset.sample_mode or None,
    )
st.caption(
    "Matched components stand in the same column, with B's signs turned to agree with A's. An "
    "empty cell is exactly zero, and an empty column has no partner."
)
