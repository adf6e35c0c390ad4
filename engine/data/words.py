"""Compare and order names as people do, whatever their case, accents and spacing."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from engine.data.record import Question, listed

_UNSEEN = re.compile("[\x00-\x08\x0e-\x1f\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_DASHES = str.maketrans("−–—‐‑’", "-----'")
_CASE_CHANGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


def tidy(text: object) -> str:
    """One line with single spaces and no invisible characters."""
    return " ".join(unicodedata.normalize("NFC", _UNSEEN.sub("", str(text))).split())


def fold(text: str) -> str:
    """The form in which two spellings of one thing are equal."""
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", tidy(text).translate(_DASHES))
        text = "".join(part for part in parts if not unicodedata.combining(part))
    return " ".join(text.casefold().split())


def words_of(name: str) -> list[str]:
    """finalGold_P2 gives final, gold, p and 2."""
    return list(_words(name))


@lru_cache(maxsize=2**16)  # each of a table's names is asked about many times
def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\d+|[^\W\d_]+", fold(_CASE_CHANGE.sub(" ", name))))


def natural_key(text: str) -> list[tuple[str, int]]:
    """Sorts obj2 before obj10."""
    pieces = re.findall(r"(\D*)(\d{0,30})", fold(text))
    return [(letters, int(digits) if digits else -1) for letters, digits in pieces]


def number_text(number: float) -> str:
    return str(int(number)) if float(number).is_integer() else f"{number:.15g}"


def find_name(name: str, names: Iterable[str], noun: str, option: str) -> str:
    """The one of `names` that the user means by `name`."""
    names = list(names)
    found = [name] if name in names else [each for each in names if fold(each) == fold(name)]
    if len(found) == 1:
        return found[0]
    from difflib import get_close_matches

    near = found or get_close_matches(name, names)
    hint = f"Did you mean {listed(near)}?" if near else f"The choices are {listed(names, 12)}."
    raise Question(f'There is no {noun} named "{name}". {hint}', option, names)
