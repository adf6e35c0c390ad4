"""What a solution says about the data: features, clusters, diagnostics and scores."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

if TYPE_CHECKING:
    from engine.analysis.adjustment import adjusted_for
    from engine.analysis.checks import restarts
    from engine.analysis.checks.held_out import FOLDS, MOST_FOLDS, HeldOut
    from engine.analysis.checks.repeats import Halves, Intervals
    from engine.analysis.clusters import embedding
    from engine.analysis.clusters.colourings import Colouring, cluster_colouring, known_colourings
    from engine.analysis.clusters.groups import Clusters, default_method, find_clusters
    from engine.analysis.clusters.profiles import Description, describe_clusters
    from engine.analysis.components import relations
    from engine.analysis.components.cards import Card, component_cards
    from engine.analysis.components.comparison import compare_components
    from engine.analysis.components.stability import REPEATS, Stability
    from engine.analysis.components.summary import card_facts, cards_text, halves_text
    from engine.analysis.components.turnover import lost_components
    from engine.analysis.features import change_text
    from engine.analysis.features import tables as feature_tables
    from engine.analysis.features import text as feature_text
    from engine.analysis.features.attrition import find_attrition
    from engine.analysis.features.changes import Change, find_changes
    from engine.analysis.features.findings import RANKINGS, Finding, Findings, find_features
    from engine.analysis.features.over_time import modelled_values, visits_followed
    from engine.analysis.features.regrouping import groupings, regrouped
    from engine.analysis.features.screen import Screen, cached_screen, matches, screen_features
    from engine.analysis.headline import study_headline
    from engine.analysis.outcomes import link_text
    from engine.analysis.outcomes import text as outcome_text
    from engine.analysis.outcomes.analysis import OutcomeAnalysis
    from engine.analysis.outcomes.by_cluster import outcome_by_cluster
    from engine.analysis.outcomes.dropout import find_dropout
    from engine.analysis.outcomes.groups import Comparison
    from engine.analysis.outcomes.subjects import outcome_of
    from engine.analysis.replication.cohorts import Replication
    from engine.analysis.shown import shown_values, shows_stage_means, stage_means_note
    from engine.solvers.losses import discounted_cells
    from engine.solvers.matching import SAME_COMPONENT
else:
    __getattr__, __dir__ = lazy_names(__name__)
