"""The settings of a path, the walk along it, and what the choice of a step gives."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

if TYPE_CHECKING:
    from engine.path.setting_text import WORDING, parse_numbers
    from engine.path.settings import BASELINES, INITS, MAX_RANK, MODEL_CHOICES, PRIORS
else:
    __getattr__, __dir__ = lazy_names(__name__)
