"""What can be fitted, as a `Model`, and what is read of any fit, as `Components`."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

if TYPE_CHECKING:
    from engine.models.choose import choose_model, components_of, zeros_shown
    from engine.models.components import Components, standardised
    from engine.models.leading import leading_features
    from engine.models.model import Model
else:
    __getattr__, __dir__ = lazy_names(__name__)
