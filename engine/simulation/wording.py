"""A simulation's settings in plain words, and as people type them."""

import re

from engine.errors import InputError
from engine.path.setting_text import Wording

DESIGN_WORDING = {
    "shape": Wording("Size", "The length of each mode, separated by commas: three or more."),
    "rank": Wording("True rank", "How many components the simulated tensor is made of."),
    "snr_db": Wording(
        "Signal over noise (SNR, dB)",
        "At 20 dB the noise is a tenth of the signal in size; at 0 dB they are equal. "
        "Type none for no noise.",
    ),
    "missing": Wording("Share of holes", "The share of cells hidden at random, from 0 to 0.99."),
    "mu": Wording(
        "Pull towards zero (μ)", "Larger values make the true factors smaller, and so sparser."
    ),
    "gate": Wording("Gate (g)", "True factor values smaller than this become exact zeros."),
}


def parse_shape(text: str) -> tuple[int, ...]:
    """Lengths as people type them: 20,20,20 or 20 x 20 x 20."""
    try:
        return tuple(int(word) for word in re.findall(r"[^\s,;x×]+", text))
    except ValueError:
        raise InputError(f"Size: give whole numbers separated by commas, not {text!r}.") from None


def parse_snr(text: str | None) -> float | None:
    """Decibels, or None for no noise."""
    if not text or text.strip().lower() in ("", "none"):
        return None
    try:
        return float(text)
    except ValueError:
        raise InputError(f"The SNR must be a number, or none for no noise, not {text!r}.") from None
