"""A flag for every fit setting."""

import argparse
from dataclasses import fields
from typing import Any

from engine.path.setting_text import WORDING, parse_numbers
from engine.path.settings import INITS, LOSSES, MODEL_CHOICES, PRIORS, SOLVERS, PathSettings

_FLAGS: dict[str, dict[str, Any]] = {
    "model": {"choices": MODEL_CHOICES},
    "max_rank": {"type": int, "metavar": "R"},
    "l1_ratio": {"metavar": "A[,A,…]"},
    "loss": {"choices": LOSSES},
    "nonnegative": {"nargs": "?", "const": True, "metavar": "MODES"},
    "random_state": {"type": int, "metavar": "S"},
    "init": {"choices": INITS},
    "prior": {"choices": PRIORS},
    "n_steps": {"type": int, "metavar": "N"},
    "lambdas": {"metavar": "L,L,…"},
    "solver": {"choices": SOLVERS},
    "tol": {"type": float, "metavar": "T"},
    "max_iter": {"type": int, "metavar": "N"},
    "batch_sizes": {"metavar": "N,N,…"},
    "step_size": {"type": float, "metavar": "H"},
}
_LISTS: dict[str, Any] = {
    "l1_ratio": float,
    "lambdas": float,
    "batch_sizes": int,
    "nonnegative": int,
}


def add_setting_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fit settings")
    for name, options in _FLAGS.items():
        text, default = WORDING[name].help, getattr(PathSettings, name)
        if name == "nonnegative":
            text += " Alone: every mode. Or list them, counted from 0, as in 0,2."
        elif name == "l1_ratio":
            text += f" {WORDING['l1_ratios'].help} Default: {default}."
        elif default is not None:
            text += f" Default: {default}."
        flag = "--seed" if name == "random_state" else "--" + name.replace("_", "-")
        group.add_argument(flag, dest=name, help=text, **options)


def settings_from_args(args: argparse.Namespace) -> PathSettings:
    given = {field.name: getattr(args, field.name) for field in fields(PathSettings)}
    for name, kind in _LISTS.items():
        if isinstance(given[name], str):
            given[name] = parse_numbers(name, given[name], kind)
    return PathSettings(**{name: value for name, value in given.items() if value is not None})
