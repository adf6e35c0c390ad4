"""Simulated studies with visits, in which people have their own levels, and what made them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit

FEATURES, MONTHS, NOISE = 20, 48, 0.5
_CHANGE_STARTS = 8, 15  # five features from each; the first run overlaps a trait of level
Shape = Callable[[np.ndarray], np.ndarray]  # from shares of the study's time, to shares of a change


@dataclass
class Study:
    rng: np.random.Generator
    months: np.ndarray  # subjects × visits
    values: np.ndarray  # and × features
    loadings: dict[str, np.ndarray]  # by kind, features × traits
    changes: np.ndarray  # subjects × traits
    people: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        subjects, visits, features = self.values.shape
        who = np.repeat(np.arange(subjects), visits)
        table = pd.DataFrame({"id": [f"S{n:05}" for n in who], "month": self.months.ravel()})
        table = table.assign(**{name: column[who] for name, column in self.people.items()})
        cells = self.values.reshape(-1, features).round(3)
        table = table.join(pd.DataFrame(cells, columns=[f"lab{f:03}x" for f in range(features)]))
        return table[~np.isnan(cells).all(axis=1)]


def simulate(
    seed: int,
    *troubles: Callable[[Study], None],
    subjects: int = 300,
    visits: int = 5,
    features: int = FEATURES,
    traits: int = 1,
    size: float = 1.0,
    mean: float = 0.0,
    shape: Shape = lambda share: share,
    own_level: float = 1.0,
    irregular: bool = False,
    first_changing: int = _CHANGE_STARTS[0],
    correlation: float = 0.0,
) -> Study:
    """Two traits of level and some of change, each in five features. A level's SD is 1, and `size`
    is that of a whole change. The first change has this `correlation` with the first level."""
    rng = np.random.default_rng(seed)
    months = np.tile(np.linspace(0, MONTHS, visits), (subjects, 1))
    if irregular:
        months[:, 1:] = np.sort(rng.uniform(1, MONTHS, (subjects, visits - 1))).round(1)

    def runs(starts: tuple[int, ...], low: float, high: float) -> np.ndarray:
        places = np.arange(features)[:, None] - np.array(starts, int)
        return ((places >= 0) & (places < 5)) * rng.uniform(low, high, (features, 1))

    signs = rng.choice([-1, 1], (features, 1))
    of_level = runs((0, 5), 0.6, 0.8) * signs
    of_change = runs((first_changing, _CHANGE_STARTS[1])[:traits], 0.8, 1.2) * signs
    levels, changes = rng.normal(size=(subjects, 2)), rng.normal(size=(subjects, traits))
    changes[:, :1] = correlation * levels[:, :1] + np.sqrt(1 - correlation**2) * changes[:, :1]
    changes = mean + size * changes
    own = own_level * np.sqrt(1 - (of_level**2).sum(axis=1)) * rng.normal(size=(subjects, features))
    values = shape(months / MONTHS)[..., None] * (changes @ of_change.T)[:, None]
    values += (levels @ of_level.T + own)[:, None] + rng.normal(20, NOISE, values.shape)
    people = {"age": rng.integers(45, 85, subjects), "sex": rng.choice(["F", "M"], subjects)}
    study = Study(rng, months, values, {"level": of_level, "change": of_change}, changes, people)
    for trouble in troubles:
        trouble(study)
    return study


def _add_change(study: Study, amounts: np.ndarray) -> None:
    """`amounts` are subjects × visits."""
    study.values += amounts[..., None] * study.loadings["change"][:, 0]


def _leave(study: Study, log_odds: np.ndarray) -> None:
    leaves = study.rng.random(study.months.shape) < expit(log_odds)
    study.values[np.cumsum(leaves, axis=1) > leaves] = np.nan


def treated(study: Study, shape: Shape = lambda share: share, effect: float = -0.5) -> None:
    is_treated = study.rng.random(len(study.months)) < 0.5
    study.people["arm"] = np.where(is_treated, "drug", "placebo")
    _add_change(study, effect * is_treated[:, None] * shape(study.months / MONTHS))
    study.changes[:, 0] += effect * is_treated


def worsening_leave(study: Study) -> None:
    _leave(study, 1.5 * (study.changes[:, :1] - study.changes[:, 0].mean()) - 2)


def high_readings_leave(study: Study) -> None:
    _leave(study, 2 * (study.values[..., 0] - 20) - 2)


def own_onsets(study: Study) -> None:
    done = 3 * expit((study.months - study.rng.uniform(-12, 60, (len(study.months), 1))) / 6)
    _add_change(study, done)
    study.changes[:, 0] = done[:, -1] - done[:, 0]


def bad_days(study: Study) -> None:
    study.values[..., 12:18] += study.rng.normal(0, NOISE, (*study.months.shape, 1))


def own_drifts(study: Study) -> None:
    study.values += study.rng.normal(0, 0.3, study.values.shape).cumsum(axis=1)


def old_decline(study: Study) -> None:
    pace = (study.people["age"] - 65) / 12
    study.values[..., 14:19] += (pace[:, None] * study.months / MONTHS)[..., None]


def ageing(study: Study) -> None:
    study.values[..., 12:] += 2 * np.sqrt(study.months / MONTHS)[..., None]


def holes(study: Study) -> None:
    study.values[study.rng.random(study.values.shape) < 0.15] = np.nan


def scales(study: Study) -> None:
    study.values = np.digitize(study.values - 20, [-1.2, -0.4, 0.4, 1.2]) + 0.0


def skewed(study: Study) -> None:
    study.values = np.exp(0.7 * (study.values - 20))


def wild(study: Study) -> None:
    is_wild = study.rng.random(study.values.shape) < 0.01
    study.values += is_wild * study.rng.normal(0, 6, study.values.shape)


def passing(share: np.ndarray) -> np.ndarray:
    return np.sin(np.pi * share)


Maker = Callable[[int], Study]
# The model was developed on kinds like these.
KNOWN: dict[str, Maker] = {
    "No own levels": lambda seed: simulate(seed, own_level=0),
    "No change": lambda seed: simulate(seed, traits=0),
    "One change": simulate,
    "80 subjects": lambda seed: simulate(seed, subjects=80),
    "A weak change": lambda seed: simulate(seed, size=0.5),
    "Two changes": lambda seed: simulate(seed, traits=2),
    "A trial": lambda seed: simulate(seed, treated, size=0.4, mean=0.5),
    "A passing effect": lambda seed: simulate(
        seed, lambda study: treated(study, passing, 1.0), size=0.2, shape=passing
    ),
    "Irregular times": lambda seed: simulate(seed, irregular=True, mean=0.5),
    "The worsening leave": lambda seed: simulate(seed, worsening_leave, mean=0.5),
    "High readings leave": lambda seed: simulate(seed, high_readings_leave, traits=0, subjects=600),
    "Each at their own onset": lambda seed: simulate(seed, own_onsets, size=0),
}
NEW: dict[str, Maker] = {
    "A saturating course": lambda seed: simulate(seed, shape=lambda share: 1 - np.exp(-5 * share)),
    "Level and change in the same features": lambda seed: simulate(seed, first_changing=0),
    "The same, correlated": lambda seed: simulate(seed, first_changing=0, correlation=0.5),
    "Two visits": lambda seed: simulate(seed, visits=2),
    "Three visits, with bad days": lambda seed: simulate(seed, bad_days, visits=3),
    "Twelve visits": lambda seed: simulate(seed, visits=12, traits=2),
    "Bad days, and no change": lambda seed: simulate(seed, bad_days, traits=0),
    "Each feature drifts": lambda seed: simulate(seed, own_drifts),
    "The old decline faster": lambda seed: simulate(seed, old_decline),
    "A mean course at irregular times": lambda seed: simulate(
        seed, ageing, irregular=True, traits=0
    ),
    "15% holes": lambda seed: simulate(seed, holes),
    "Five-point scales": lambda seed: simulate(seed, scales),
    "Skewed values": lambda seed: simulate(seed, skewed),
    "1% wild values": lambda seed: simulate(seed, wild),
    "150 features": lambda seed: simulate(seed, features=150),
    "5,000 subjects": lambda seed: simulate(seed, own_drifts, subjects=5000, traits=2),
}
