"""Write simulated_cohort.csv: a COPDGene-like table in which every stage effect is known.

Run from the project's root: python -m sample_data.make_cohort
"""

from pathlib import Path

import numpy as np
import pandas as pd

STAGES = (-2, -1, 0, 1, 2, 3, 4)
SIZES = (110, 190, 480, 150, 330, 220, 120)

# The level of each hidden trait in each stage, in SDs of its spread within a stage.
TRAITS = {
    "emphysema": (-0.8, -0.6, -0.5, 0.0, 0.6, 1.6, 2.6),
    "symptoms": (-1.2, 0.3, -0.5, -0.4, 0.5, 1.3, 2.0),
    "smoking": (-2.0, 0.6, 0.5, 0.6, 0.5, 0.2, -0.2),
    "metabolic": (0.0, 1.1, 0.1, -0.3, 0.1, -0.1, -0.7),
    "inflammation": (-0.5, 0.3, -0.2, -0.1, 0.2, 0.5, 0.8),
    "stature": (0.0,) * 7,
    "kidney": (0.0,) * 7,
}
# Name: its trait (None for pure noise), its value at trait 0, its change for one SD, its decimals.
MEASURES = {
    "Emphysema on CT (%)": ("emphysema", 11, 4, 1),
    "Gas trapping on CT (%)": ("emphysema", 26, 9, 1),
    "Total lung capacity (% predicted)": ("emphysema", 102, 8, 0),
    "Diffusing capacity (% predicted)": ("emphysema", 78, -11, 0),
    "Resting oxygen saturation (%)": ("emphysema", 95, -1.2, 0),
    "SGRQ total score": ("symptoms", 32, 10, 1),
    "CAT score": ("symptoms", 14, 4.5, 0),
    "Six-minute walk (m)": ("symptoms", 420, -60, 0),
    "Resting heart rate (bpm)": ("symptoms", 74, 6, 0),
    "Pack-years": ("smoking", 36, 13, 0),
    "Exhaled carbon monoxide (ppm)": ("smoking", 12, 4, 0),
    "Airway wall thickness (mm)": ("smoking", 1.05, 0.12, 2),
    "Body mass index": ("metabolic", 28, 3.6, 1),
    "Waist (cm)": ("metabolic", 98, 9, 0),
    "Fasting glucose (mg/dL)": ("metabolic", 102, 11, 0),
    "C-reactive protein (mg/L)": ("inflammation", 4.5, 1.2, 1),
    "Fibrinogen (mg/dL)": ("inflammation", 360, 50, 0),
    "White cell count (10^9/L)": ("inflammation", 7.2, 1.3, 1),
    "Height (cm)": ("stature", 169, 7, 0),
    "Arm span (cm)": ("stature", 171, 7.5, 0),
    "Creatinine (mg/dL)": ("kidney", 0.95, 0.14, 2),
    "Urea (mg/dL)": ("kidney", 16, 3, 0),
    "Sodium (mmol/L)": (None, 140, 2, 0),
    "Potassium (mmol/L)": (None, 4.2, 0.3, 1),
    "Cholesterol (mg/dL)": (None, 195, 30, 0),
    "Platelets (10^9/L)": (None, 250, 45, 0),
    "Systolic pressure (mmHg)": (None, 128, 14, 0),
    "Sleep (hours)": (None, 7, 1, 1),
}
# Name: its trait, and the level above which the answer is yes.
ANSWERS = {
    "Chronic cough": ("symptoms", 0.6),
    "Uses an inhaler": ("symptoms", 0.3),
    "Diabetes": ("metabolic", 1.2),
    "Hay fever": (None, 0.6),
}
_FEV1_RANGES = ((85, 125), (55, 79), (80, 120), (80, 105), (50, 79), (30, 49), (15, 29))
_RATIO_RANGES = ((72, 88), (70, 84), (70, 86), (60, 69), (48, 69), (33, 58), (22, 44))


def simulated_cohort(seed: int = 0) -> pd.DataFrame:
    return cohort_and_traits(seed)[0]


def cohort_and_traits(seed: int) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    rng = np.random.default_rng(seed)
    stage = rng.permutation(np.repeat(np.arange(len(STAGES)), SIZES))
    count = len(stage)
    traits = {
        name: np.take(means, stage) + rng.normal(size=count) for name, means in TRAITS.items()
    }

    def level(trait: str | None) -> np.ndarray:
        noise = rng.normal(size=count)
        return traits[trait] + 0.55 * noise if trait else noise

    def within(ranges: tuple[tuple[int, int], ...]) -> np.ndarray:
        return rng.uniform(*np.array(ranges)[stage].T)

    table = pd.DataFrame(
        {
            "sid": [f"SIM{number:04}" for number in range(1, count + 1)],
            "finalGold": np.take(STAGES, stage),
            "Visit date": np.datetime64("2020-01-01") + rng.integers(900, size=count),
            "Age": np.clip(rng.normal(57 + 1.2 * stage, 8), 45, 85).round(),
            "Sex": np.where(level("stature") > 0, "M", "F"),
            "FEV1 (% predicted)": within(_FEV1_RANGES).round(1),
            "FEV1/FVC": (within(_RATIO_RANGES) / 100).round(3),
        }
    )
    for name, (trait, middle, step, decimals) in MEASURES.items():
        table[name] = np.maximum(middle + step * level(trait), 0).round(decimals)
    table["Resting oxygen saturation (%)"] = table["Resting oxygen saturation (%)"].clip(upper=100)
    table.loc[table["finalGold"] == -2, "Pack-years"] = 0
    for name, (trait, threshold) in ANSWERS.items():
        table[name] = np.where(level(trait) > threshold, "yes", "no")
    holes = [*MEASURES, *ANSWERS]
    table[holes] = table[holes].mask(rng.random((count, len(holes))) < 0.04)
    rarely_measured = np.exp(0.5 * level("inflammation")).round(1)
    table["Sputum eosinophils (%)"] = np.where(rng.random(count) < 0.3, rarely_measured, np.nan)
    return table, traits


if __name__ == "__main__":
    target = Path(__file__).with_name("simulated_cohort.csv")
    simulated_cohort().to_csv(target, index=False, float_format="%g", lineterminator="\n")
