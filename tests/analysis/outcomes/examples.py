"""Simulated outcomes with known effects."""

import numpy as np
import pandas as pd

from engine import ReadOptions, Solution, read_dataset
from engine.analysis.outcomes.models import Response

KINDS = ("survival", "binary", "number")


def response_to(risk, kind, rng, rate=0.0):
    """`risk` is the true log hazard, log odds or mean. Times are rounded, so that many are tied."""
    count = len(risk)
    if kind == "number":
        return Response(kind, risk + rng.normal(size=count), np.zeros(count))
    if kind == "binary":
        return Response(kind, 1.0 * (rng.logistic(size=count) < risk + rate), np.zeros(count))
    event, end = rng.exponential(np.exp(-risk - rate)), rng.uniform(0.2, 2, count)
    return Response(kind, 1.0 * (event < end), np.ceil(40 * np.minimum(event, end)))


def confounded(kind, count=600, effect=0.5, seed=0, rate=0.0):
    """An outcome, age, and four scores: one that acts, one that only follows age, and two idle."""
    rng = np.random.default_rng(seed)
    age, scores = rng.normal(size=(count, 1)), rng.normal(size=(count, 4))
    scores[:, 1] = 0.8 * age[:, 0] + 0.6 * scores[:, 1]
    return response_to(0.7 * age[:, 0] + effect * scores[:, 0], kind, rng, rate), age, scores


def study_table(count=500, seed=0, prefix="S", hazards=(0.7, 0, 0)):
    """Three traits of four features each. The stage follows the second, and death `hazards`."""
    rng = np.random.default_rng(seed)
    traits, age = rng.normal(size=(count, 3)), rng.normal(size=count)
    values = np.repeat(traits, 4, axis=1) + 0.6 * rng.normal(size=(count, 12))
    values[rng.random(values.shape) < 0.05] = np.nan
    table = pd.DataFrame(values, columns=[f"{trait}{n}" for trait in "abc" for n in range(4)])
    response = response_to(traits @ hazards + 0.4 * age, "survival", rng, -0.5)
    return table.assign(
        subject_id=[f"{prefix}{n}" for n in range(count)],
        GOLD=1 + np.digitize(traits[:, 1] + rng.normal(size=count), [-0.6, 0.6]),
        age=(60 + 8 * age).round(),
        died=response.values,
        months=response.time,
    )


def read_study(table, **options):
    options = {"outcome": "died", "follow_up": "months"} | options
    return read_dataset(table, ReadOptions(preset="clinical", **options))


def true_solution(dataset):
    """The planted loadings, so that a test of the outcome does not wait for a fit."""
    loadings = np.array([[name[0] == t for t in "abc"] for name in dataset.cohort.features], float)
    scores = np.nan_to_num(dataset.tensor.values) @ loadings / 4
    return Solution([np.ones((dataset.tensor.shape[0], 3)), scores, loadings], 0.45)


def visits_table(count=400, seed=0, hazard=0.0, stop=True):
    """Yearly visits, until the event if `stop`. Trait a worsens in everyone, and b stays."""
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(count, 2))
    event, end = rng.exponential(7 * np.exp(-hazard * traits[:, 1])), rng.uniform(5, 8, count)
    time = np.minimum(event, end)
    person, year = np.nonzero(np.arange(6) < (time if stop else end)[:, None])
    values = np.repeat(traits[person] + np.outer(year, [0.6, 0]), 3, axis=1)
    values += 0.5 * rng.normal(size=values.shape)
    table = pd.DataFrame(values, columns=[trait + name for trait in "ab" for name in "xyz"])
    return table.assign(
        patient_id=person, year=year, died=1 * (event < end)[person], fu=time[person]
    )


def visits_solution(dataset):
    """The level of a, its common course, and the level of b."""
    a, b = (np.array([name[0] == t for name in dataset.cohort.features], float) for t in "ab")
    count, length, _ = dataset.tensor.shape
    courses = np.c_[np.ones(length), np.linspace(-1, 1.5, length), np.ones(length)]
    scores = np.random.default_rng(0).normal([0, 1, 0], [0.7, 0.1, 0.9], (count, 3))
    return Solution([scores, courses, np.c_[a, a, b]], 0.4)
