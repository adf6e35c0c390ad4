"""Write simulated_study.csv: the simulated cohort's subjects, with confounding and survival.

Run from the project's root: python -m sample_data.make_study
"""

from pathlib import Path

import numpy as np
import pandas as pd

from sample_data.make_cohort import cohort_and_traits

# These follow age alone. Later stages are older, so they differ by stage until it is adjusted for.
# Name: its value at the mean age, its change for one SD of age, its decimals.
AGEING = {
    "Hearing threshold (dB)": (25, 7, 0),
    "Bone density (T-score)": (-0.8, -0.7, 1),
    "Pulse wave velocity (m/s)": (9, 1.3, 1),
    "Lens opacity (grade)": (2.5, 0.6, 1),
}
# The hazard ratio of death for one SD of each. No other trait, nor the stage itself, has any.
HAZARD_RATIOS = {"age": 1.6, "emphysema": 1.5, "inflammation": 1.4}
SITES = ("North", "South", "West")
_DEATHS_A_YEAR = 0.02  # for a subject at the mean of all three
_YEARS_FOLLOWED = (6, 10)


def simulated_study(seed: int = 0) -> pd.DataFrame:
    table, traits = cohort_and_traits(seed)
    rng, count = np.random.default_rng([seed, 1]), len(table)
    scores = {
        name: (values - values.mean()) / values.std()
        for name, values in (traits | {"age": table["Age"].to_numpy()}).items()
    }
    table.insert(table.columns.get_loc("Sex") + 1, "Site", rng.choice(SITES, count))
    for name, (middle, step, decimals) in AGEING.items():
        values = middle + step * (scores["age"] + 0.55 * rng.normal(size=count))
        table[name] = np.where(rng.random(count) < 0.04, np.nan, values.round(decimals))
    risk = np.prod([ratio ** scores[name] for name, ratio in HAZARD_RATIOS.items()], axis=0)
    death = rng.exponential(1 / (_DEATHS_A_YEAR * risk))
    last_contact = rng.uniform(*_YEARS_FOLLOWED, count)
    table["Died"] = np.where(death <= last_contact, "yes", "no")
    table["Follow-up (years)"] = np.ceil(100 * np.minimum(death, last_contact)) / 100
    return table


if __name__ == "__main__":
    target = Path(__file__).with_name("simulated_study.csv")
    simulated_study().to_csv(target, index=False, float_format="%g", lineterminator="\n")
