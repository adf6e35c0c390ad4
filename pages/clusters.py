"""A map of the samples, its clusters, whether they are real, and the samples behind its points."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from engine import analysis, figures
from pages import ui
from pages.ui.samples import selected_points, show_samples

METHODS = {"scores": "The scores", "map": "The map", "graph": "Neighbours"}
# While a chart is set to draw, it ignores clicks.
TOOLS = {"Clicking": ("points",), "Drawing": ("lasso",)}

ui.frame("Clusters")
pick = ui.require_pick()
dataset, components = pick.dataset, pick.components
noun, names, known = dataset.sample_noun, dataset.sample_names, analysis.known_colourings(dataset)
how = ", placed by their features alone and not by their stage" if dataset.cohort else ""
if covariates := analysis.adjusted_for(dataset):
    how = f", placed by their scores once {ui.plain(covariates)} are allowed for"
st.markdown(
    f"Each point is one {'real ' if dataset.cohort else ''}{noun}{how}. Points lie close together "
    "when this solution describes them alike; longer distances mean little."
)

with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    titles = ["Cluster", *(each.title for each in known)]
    first = int(bool(known) and not dataset.cohort)
    colour = st.selectbox("Colour by", range(len(titles)), first, titles.__getitem__, width=200)
    method = st.segmented_control(
        "Find clusters in",
        list(METHODS),
        format_func=METHODS.__getitem__,
        default=analysis.default_method(dataset),
        required=True,
        help="Every sample's scores, by k-means unless subjects form groups with a gap; k-means on "
        "the map, as in the paper; or the graph of nearest neighbours, which follows rings and "
        "chains that k-means cuts.",
    )
    count = st.number_input(
        "Clusters (k)",
        1,
        200,
        None,
        placeholder="Automatic",
        width=150,
        help="Left empty: one for each group of subjects with a gap around it, or for each label; "
        "or else the number that separates the points most clearly.",
    )
    with st.popover("Map settings"):
        tool = st.segmented_control(
            "Select by",
            list(TOOLS),
            default="Clicking",
            required=True,
            help="Click a point, with Shift to add more; or drag to draw around a group. A double "
            "click clears the selection.",
        )
        perplexity = st.slider(
            "Neighbours (perplexity)",
            2,
            100,
            int(analysis.embedding.PERPLEXITY),
            help="Low values show small groups, and high values the broad layout.",
        )
        most = st.number_input(
            "Most points",
            20,
            100_000,
            analysis.embedding.default_points(dataset),
            500,
            help="With more than this, a seeded random draw is mapped. More points take longer.",
        )


@st.cache_data(max_entries=16, show_spinner="Drawing the map")
def mapped(key: str, perplexity: int, most: int, tsne: bool) -> analysis.embedding.SampleMap:
    return analysis.embedding.map_samples(components, perplexity, most, tsne=tsne)


@st.cache_data(max_entries=16, show_spinner="Finding clusters")
def clustered(key: str, method: str, count: int | None) -> analysis.Clusters:
    return analysis.find_clusters(components, method, count, sample_map)


@st.cache_data(max_entries=16, show_spinner="Resampling the clusters")
def described(key: str, method: str, count: int | None, titles: list[str]) -> analysis.Description:
    return analysis.describe_clusters(components, found, titles)


at_once, saved = pick.jobs.maps_at_once(most), None
with st.container():
    if not at_once:
        saved = ui.slow_job(pick.jobs.map(perplexity, most), "Draw the t-SNE map", auto=True)
sample_map = saved or mapped(pick.key, perplexity, most, at_once)
if method == "map" and not (saved or at_once):
    method = "scores"  # until there is a t-SNE map to cluster
map_key = f"{pick.key}-{perplexity}-{most}-{bool(saved)}"
cluster_key = map_key if method == "map" else pick.key
findings, chart = st.container(), st.empty()
shown = [names[index] for index in sample_map.samples]


def coloured(by: analysis.Colouring) -> go.Figure:
    groups = by.names(sample_map.samples)
    return figures.map_figure(sample_map, shown, groups, by.groups, by.title, by.ordered)


# Many samples take a few seconds to cluster, and the map need not wait for that.
if known and not at_once and st.session_state.get("clustered") != (cluster_key, method, count):
    with chart.container():
        ui.show_figure(
            coloured(known[0]), f"{dataset.name} map", alt=f"A map of the {noun}s", personal=True
        )
found = clustered(cluster_key, method, count)
st.session_state["clustered"] = cluster_key, method, count
in_cluster = found.of_sample[sample_map.samples]
with chart.container():
    event = ui.show_figure(
        coloured([analysis.cluster_colouring(found.of_sample), *known][colour]),
        f"{dataset.name} clusters",
        key=f"map-{tool}-{map_key}",
        on_select="rerun",
        selection_mode=TOOLS[tool],
        alt=f"A map of the {noun}s. The list below it picks a cluster without a mouse.",
        personal=True,
    )

about = described(cluster_key, method, count, pick.names)
(findings.success if about.soundness.separate.all() else findings.info)(about.verdict)
if found.accuracy is not None:
    label = "stage" if dataset.cohort else "label"
    findings.markdown(
        f"**{found.accuracy:.1%} of the {noun}s fall in their own {label}'s cluster** (matched "
        f"accuracy, {len(found.sizes)} clusters). With the {label}s shuffled, {found.chance:.1%} "
        "would."
    )
if found.groups:
    with findings:
        ui.show_figure(
            figures.gap_figure(found.groups),
            f"{dataset.name} gaps",
            alt="The subjects by cluster, seen from where the gaps between the clusters show",
            personal=True,
        )
        st.caption(
            "Above, the subjects are seen from where the gaps show best. A gap is where they thin "
            "out, and someone near it could belong to either side. The map below uses every "
            "component, so it may mix the groups. A gap can also come from a laboratory, a device "
            "or a way of recruiting: colour the map by such columns before naming a subtype."
        )
drawn = f"{len(shown):,}" + f" of {sample_map.total:,}" * (len(shown) < sample_map.total)
st.caption(f"{drawn} {noun}s, mapped by {sample_map.method}. {ui.plain(about.method)}")

if len(found.sizes) > 1:
    st.subheader("What sets each cluster apart", anchor=False)
    rows = [
        row | {"What sets it apart": "  \n".join(ui.plain(each.text) for each in traits)}
        for row, traits in zip(about.rows, about.traits, strict=True)
    ]
    st.table(rows, hide_index=True, border="horizontal")
    st.caption(
        f"Each figure is the cluster's mean, or share, against that of all other {noun}s. The "
        "clusters were made from these values, so the differences describe them and test nothing."
    )

st.subheader(f"The {noun}s behind the points", anchor=False)
places = selected_points(event)
if not places:
    whole = st.selectbox(
        "Select points on the map, or pick a whole cluster",
        np.unique(in_cluster[in_cluster >= 0]).tolist(),
        format_func=lambda number: f"Cluster {number + 1}",
        index=None,
        placeholder="The most central of each cluster",
        width=420,
    )
    members = np.flatnonzero(in_cluster == whole).tolist()
    places = members or analysis.embedding.central_places(sample_map.points, in_cluster)
numbers = [number + 1 if number >= 0 else None for number in in_cluster[places].tolist()]
show_samples(pick, sample_map.samples[places], {"Cluster": numbers})
