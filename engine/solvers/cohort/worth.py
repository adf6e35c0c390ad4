"""What a component costs in the criterion, and about what it gains."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from engine.solvers.cohort.em import FactorModel

FEWEST_MEASURES = 3  # of a trait: two that correlate cannot say what they share
# Among thousands of subjects almost no loading is exactly zero. So each subject beyond the first
# thousand raises the charge, towards that of a loading of 0.3, the usual least to be read.
LEAST_RELEVANT, _FREE_SUBJECTS = 0.08, 1000
_MOST_SHARE = 0.05  # of the subjects; the BIC would lose a small study's weakest trait
_A_LOADING = 2.5  # about what its sign and its size gain in pure noise
_PICKING = 0.75  # Chen and Chen's γ; at 1, traits of rare answers are lost
_DOUBT = 10  # a worth is rough, so a component that is short by less is left to the criterion
_A_CORRELATION = 2  # between two traits, as in Akaike's criterion
_LEAST_LOADING = 0.2  # for a measure to speak for a trait


def loading_costs(
    subjects: float, reach: np.ndarray, relevant: float = LEAST_RELEVANT
) -> np.ndarray:
    """The charge for a loading on each measure. It starts as the BIC's, but falls fast with the
    reach, or a trait of rare answers could never pay."""
    usual = min(math.log(max(subjects, 2)), _MOST_SHARE * subjects)
    full = max(usual, relevant * (subjects - _FREE_SUBJECTS))
    return np.maximum(_A_LOADING, full * reach**3)


def picking_costs(counts: np.ndarray, measures: int) -> np.ndarray:
    """The extended BIC's charge for picking so many measures from among all of them."""
    return (
        2
        * _PICKING
        * (gammaln(measures + 1) - gammaln(counts + 1) - gammaln(measures - counts + 1))
    )


def cost_of_correlations(rank: int) -> float:
    return _A_CORRELATION * rank * (rank - 1) / 2


@dataclass(frozen=True, eq=False)
class Appraiser:
    subjects: float
    reach: np.ndarray  # what each measure's loadings were weakened by
    relevant: float = LEAST_RELEVANT

    def worths(self, model: FactorModel) -> np.ndarray:
        """The deviance that each component saves, less its cost. It must pay for its further
        measures even without its best pair."""
        net = self._net_gains(model)[0]
        if len(net) < FEWEST_MEASURES:
            return np.full(model.rank, -np.inf)
        return net[FEWEST_MEASURES - 1 :].max(axis=0) - np.maximum(net[1], 0)

    def _net_gains(self, model: FactorModel) -> tuple[np.ndarray, np.ndarray]:
        """The same on its best measure, its best two and so on; and the measures in that order. A
        component counts only for what the other traits do not predict of it."""
        signal = model.loadings**2 / model.noise[:, None] * model.own_variances
        order = np.argsort(-signal, axis=0)
        signal, counts = np.take_along_axis(signal, order, 0), np.arange(1, len(signal) + 1)
        gains = self.subjects * (np.log1p(signal).cumsum(axis=0) - np.log1p(signal.cumsum(axis=0)))
        costs = loading_costs(self.subjects, self.reach, self.relevant)[order].cumsum(axis=0)
        return gains - costs - picking_costs(counts, len(signal))[:, None], order

    def are_narrow(self, model: FactorModel) -> np.ndarray:
        """Whether too few measures speak for each."""
        is_clear = abs(model.loadings) >= _LEAST_LOADING * self.reach[:, None]
        return is_clear.sum(axis=0) < FEWEST_MEASURES

    def strongest(self, model: FactorModel, rank: int) -> FactorModel:
        while model.rank > rank:  # one at a time, as two halves of a trait both seem needless
            model = self._without(model, int(self.worths(model).argmin()))
        return model

    def paying(self, model: FactorModel) -> FactorModel:
        """Without the components that are narrow or do not pay."""
        while model.rank:
            worths = np.where(self.are_narrow(model), -np.inf, self.worths(model))
            if worths.min() > -_DOUBT:
                break
            model = self._without(model, int(worths.argmin()))
        return model

    def _without(self, model: FactorModel, trait: int) -> FactorModel:
        """If its best pair alone pays, and is most of it, that stays as a doublet."""
        net, order = (each[:, trait] for each in self._net_gains(model))
        is_doublet = net[1] > max(net.max() / 2, 0) or (
            net[1] > 0 and self.are_narrow(model)[trait]
        )
        return model.without(trait, order[:2] if is_doublet else None)
