"""A map of the samples, its clusters, and the samples behind any of its points."""

import streamlit as st

from engine.analysis.clusters import embedding
from engine.analysis.samples import known_labels, sample_names, sample_noun
from engine.figures.clusters import map_figure
from engine.workers.maps import map_job
from pages import ui
from pages.ui.samples import selected_points, show_samples

QUICK = 300  # so few samples are mapped in less time than a worker takes to start
# While a chart is set to draw, it ignores clicks.
TOOLS = {"Clicking": ("points",), "Drawing": ("lasso",)}


@st.cache_data(max_entries=16, show_spinner="Drawing the map")
def quick_map(key: str, perplexity: int, most: int, _pick: ui.Pick) -> embedding.SampleMap:
    return embedding.map_samples(_pick.dataset, _pick.solution, perplexity, most)


ui.frame("Clusters")
pick = ui.require_pick()
dataset, cohort = pick.dataset, pick.dataset.cohort
noun, names, labels = sample_noun(dataset), sample_names(dataset), known_labels(dataset)
known = "Stage" if cohort else "Label"
how = ", placed by their features alone and not by their stage" if cohort else ""
st.markdown(
    f"Each point is one {'real ' if cohort else ''}{noun}{how}. Points lie close together when "
    "this solution describes them alike; longer distances mean little."
)

with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    colour = "Cluster"
    if labels:
        colour = st.segmented_control(
            "Colour by",
            [known, "Cluster"],
            default=known,
            required=True,
            help="What is known about each point, or the cluster that k-means put it in.",
        )
    count = st.number_input(
        "Clusters (k)",
        1,
        200,
        None,
        placeholder="Automatic",
        width=170,
        help="Left empty: one for each stage or label or, with none, the number that separates "
        "the points most clearly (silhouette).",
    )
    tool = st.segmented_control(
        "Select by",
        list(TOOLS),
        default="Clicking",
        required=True,
        help="Click a point, with Shift to add more; or drag to draw around a group. A double "
        "click clears the selection.",
    )
    with st.popover("Map settings"):
        perplexity = st.slider(
            "Neighbours (perplexity)",
            2,
            100,
            int(embedding.PERPLEXITY),
            help="Low values show small groups, and high values the broad layout.",
        )
        most = st.number_input(
            "Most points",
            20,
            100_000,
            embedding.default_points(dataset),
            500,
            help="With more than this, a seeded random draw is mapped. More points take longer.",
        )

if min(len(names), most) <= QUICK:
    sample_map = quick_map(pick.key, perplexity, most, pick)
else:
    saved = ui.slow_job(
        pick.run, map_job, "Draw the map", auto=True,
        step=pick.index, penalised=pick.penalised, perplexity=perplexity, max_points=most,
    )  # fmt: skip
    if saved is None:
        st.stop()
    sample_map = embedding.SampleMap(**saved)


@st.cache_data(max_entries=16, show_spinner="Finding clusters")
def clustered(key: str, count: int | None) -> embedding.Clustering:
    return embedding.cluster_map(sample_map, labels, count)


map_key = f"{pick.key}-{perplexity}-{most}"
found = clustered(map_key, count)
titles = [f"Cluster {number + 1}" for number in range(found.n_clusters)]
in_cluster = [titles[number] for number in found.clusters]
if found.accuracy is not None:
    st.markdown(
        f"**{found.accuracy:.1%} of the {noun}s fall in their own {known.lower()}'s cluster** "
        f"(matched accuracy, {found.n_clusters} clusters). With the {known.lower()}s shuffled, "
        f"{found.chance:.1%} would."
    )

groups, order = in_cluster, titles
if colour == known and found.labels:
    groups, order = found.labels, cohort.stage_names if cohort else [*dict.fromkeys(found.labels)]
ordered = colour == known and cohort is not None and cohort.ordered
shown = [names[index] for index in sample_map.samples]
event = ui.show_figure(
    map_figure(sample_map, shown, groups, order, colour, ordered),
    f"{dataset.name} clusters",
    key=f"map-{tool}-{map_key}",
    on_select="rerun",
    selection_mode=TOOLS[tool],
    alt=f"A map of the {noun}s. The list below it picks a cluster without a mouse.",
)
drawn = f"{len(shown):,}" + f" of {sample_map.total:,}" * (len(shown) < sample_map.total)
st.caption(
    f"{drawn} {noun}s, mapped by {sample_map.method} and grouped by k-means (k-means++, 20 "
    "restarts). It always returns clusters, even where the data has no separate groups."
)

st.subheader(f"The {noun}s behind the points", anchor=False)
places = selected_points(event)
if not places:
    whole = st.selectbox(
        "Select points on the map, or pick a whole cluster",
        titles,
        index=None,
        placeholder="The most central of each cluster",
        width=420,
    )
    members = [place for place, title in enumerate(in_cluster) if title == whole]
    places = members or found.examples
show_samples(pick, sample_map.samples[places], {"Cluster": (found.clusters[places] + 1).tolist()})
