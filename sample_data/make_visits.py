"""Write simulated_visits.csv: a COPD study with personal levels, known courses and dropout.

Run from the project's root: python -m sample_data.make_visits
"""

from pathlib import Path

import numpy as np
import pandas as pd

SUBJECTS = 400
MONTHS = (0, 12, 24, 36, 48, 60)
# A trait's course, and its mean in GOLD 1 to 4 in SDs of its spread within a stage.
TRAITS = {
    "emphysema": ((1.0,) * 6, (-0.8, -0.3, 0.5, 1.2)),
    "symptoms": ((1.0,) * 6, (-0.5, -0.2, 0.3, 0.7)),
    "build": ((1.0,) * 6, (0.0,) * 4),
    "decline": ((0, 0.2, 0.4, 0.6, 0.8, 1.0), (0.4, 0.7, 1.0, 1.3)),  # straight
    "flare": ((0, 0.6, 1.0, 0.7, 0.3, 0), (0.0,) * 4),  # passes, after a peak at two years
}
# A measure's traits, its value at 0, its change for one SD, and its decimals.
MEASURES = {
    "Emphysema on CT (%)": (("emphysema", "decline"), 18, 3.5, 1),
    "Gas trapping on CT (%)": (("emphysema", "decline"), 38, 7, 1),
    "Diffusing capacity (% predicted)": (("emphysema",), 66, -9, 0),
    "FEV1 (L)": (("emphysema", "decline"), 2.1, -0.25, 2),
    "SGRQ total score": (("symptoms",), 42, 9, 1),
    "CAT score": (("symptoms",), 18, 4, 0),
    "Six-minute walk (m)": (("symptoms", "decline"), 410, -55, 0),
    "Fibrinogen (mg/dL)": (("flare",), 380, 50, 0),
    "White cell count (10^9/L)": (("flare",), 7.6, 1.1, 1),
    "Body mass index": (("build",), 27, 3.6, 1),
    "Waist (cm)": (("build",), 97, 9, 0),
    "Fat mass (%)": (("build",), 31, 5, 0),
    "Sodium (mmol/L)": ((), 140, 2, 0),
    "Potassium (mmol/L)": ((), 4.2, 0.3, 1),
}
# The hazard ratio of death for one SD of each. The other traits have none.
HAZARD_RATIOS = {"age": 1.5, "emphysema": 1.7, "decline": 1.7}
_LOADING, _OWN_LEVEL, _NOISE = 0.8, 0.6, 0.4  # SDs; so the intraclass correlation is about 0.8
_DEATHS_A_MONTH, _LEAVERS_A_MONTH, _MISSED = 0.003, 0.002, 0.06


def simulated_visits(seed: int = 0) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    stage = rng.choice(4, SUBJECTS, p=(0.2, 0.4, 0.25, 0.15))
    age = np.clip(rng.normal(62 + 1.5 * stage, 7), 45, 85).round()
    scores = {
        name: np.take(means, stage) + rng.normal(size=SUBJECTS)
        for name, (_, means) in TRAITS.items()
    }
    causes = {name: (x - x.mean()) / x.std() for name, x in (scores | {"age": age}).items()}
    risk = np.prod([ratio ** causes[name] for name, ratio in HAZARD_RATIOS.items()], axis=0)
    death, last_contact = (
        rng.exponential(1 / (_DEATHS_A_MONTH * risk)),
        rng.uniform(84, 108, SUBJECTS),
    )
    last_visit = np.minimum(death, rng.exponential(1 / _LEAVERS_A_MONTH, SUBJECTS))
    comes = (np.array(MONTHS) < last_visit[:, None]) & (
        rng.random((SUBJECTS, len(MONTHS))) > _MISSED
    )
    comes[:, 0] = True
    who, visit = np.nonzero(comes)

    def level(traits: tuple[str, ...]) -> np.ndarray:
        shared = sum(scores[name][who] * np.take(TRAITS[name][0], visit) for name in traits)
        own = rng.normal(0, _OWN_LEVEL, SUBJECTS)[who]
        return _LOADING * shared + own + rng.normal(0, _NOISE, len(who))

    table = pd.DataFrame(
        {
            "sid": [f"SIM{number + 1:04}" for number in who],
            "Month": np.take(MONTHS, visit),
            "GOLD": stage[who] + 1,
            "Age": age[who],
            "Sex": rng.choice(["F", "M"], SUBJECTS)[who],
            "Site": rng.choice(["North", "South", "West"], SUBJECTS)[who],
        }
    )
    for name, (traits, middle, step, decimals) in MEASURES.items():
        table[name] = np.maximum(middle + step * level(traits), 0).round(decimals)
    table["C-reactive protein (mg/L)"] = np.exp(1.2 + 0.6 * level(("flare",))).round(2)
    measured = list(table.columns[6:])
    table[measured] = table[measured].mask(rng.random((len(who), len(measured))) < 0.03)
    table["Died"] = np.where(death <= last_contact, "yes", "no")[who]
    table["Follow-up (months)"] = np.ceil(10 * np.minimum(death, last_contact))[who] / 10
    return table


if __name__ == "__main__":
    target = Path(__file__).with_name("simulated_visits.csv")
    simulated_visits().to_csv(target, index=False, float_format="%g", lineterminator="\n")
