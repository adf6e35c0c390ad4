"""Simulated outcomes with known effects."""

import numpy as np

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
