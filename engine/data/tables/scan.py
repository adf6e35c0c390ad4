"""What each distinct text of a column would be as a number, under either decimal mark."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.data.tables.table import Column
from engine.data.words import tidy

_BARE = r"^[+-]?[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?$"
_FORM = r"^[+-]?(([0-9]+|[1-9][0-9]{0,2}(G[0-9]{3})+)(D[0-9]*)?|D[0-9]+)([eE][+-]?[0-9]+)?$"
_FORMS = {
    "point": _FORM.replace("G", ",").replace("D", r"\."),
    "comma": _FORM.replace("G", r"\.").replace("D", ","),
}
_QUALIFIED = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])? ?(?P<sign>[+-])?[$€£¥]? ?(?P<core>[+-]?[.,]?[0-9][0-9.,]*"
    r"(?:[eE][+-]?[0-9]+)?)(?:(?P<minus>-)|(?P<more>\+| or (?:more|over|older))"
    r"| ?(?P<unit>[%$€£°]\w?|[^\W\d_]+[23]?(?:/[^\W_]+)*))?"
)
_GROUP_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_SCANNED_CELLS = 500_000  # at one time, which bounds the working memory


@dataclass
class Cells:
    """A column's distinct texts, and what is known of each before the decimal mark is."""

    texts: pa.Array
    text_of: np.ndarray
    numbers: dict[str, np.ndarray]  # by decimal mark; NaN for what is no number under it
    qualifiers: dict[int, tuple[str, str]]  # the bound and unit of those that have either
    votes: dict[str, int]  # by decimal mark: how many are numbers under that mark alone
    doubtful: str  # one that has two readings, such as 1,234, if there is any
    is_odd: bool  # one has a leading zero, or more digits than a float holds


def scanned(columns: list[Column]) -> Iterator[tuple[Column, Cells]]:
    """Short columns are scanned together, since each use of a pattern has to compile it."""
    rows = len(columns[0].numbers) if columns else 1
    step = max(_SCANNED_CELLS // max(rows, 1), 1)
    for start in range(0, len(columns), step):
        batch = columns[start : start + step]
        whole = pa.concat_arrays([_of_one_type(column.written) for column in batch])
        trimmed = pc.utf8_trim_whitespace(whole.fill_null(""))
        parts = [trimmed.slice(n * rows, rows).dictionary_encode() for n in range(len(batch))]
        shared = pa.concat_arrays([part.dictionary for part in parts]).dictionary_encode()
        cores, qualifiers = _cores(shared.dictionary)
        numbers = {mark: _numbers(cores, mark) for mark in _FORMS}
        # A number that can be written back as it was has no leading zero, and few enough digits.
        odd = _matches(cores, r"^[+-]?(0[0-9]|[0-9]{16})")
        places, is_qualified = shared.indices.to_numpy().astype(np.intp), qualifiers.astype(bool)
        end = 0
        for column, part in zip(batch, parts, strict=True):
            own = places[end : (end := end + len(part.dictionary))]
            qualified = {n: qualifiers[own[n]] for n in is_qualified[own].nonzero()[0].tolist()}
            read = {mark: each[own] for mark, each in numbers.items()}
            units = {index: unit for index, (_, unit) in qualified.items() if unit}
            if len({unit.casefold().rstrip("s") for unit in units.values()}) > 1:
                # 70 kg and 154 lb, or 2A and 2B, are not numbers on one scale.
                for each in read.values():
                    each[list(units)] = np.nan
                qualified = {n: found for n, found in qualified.items() if n not in units}
            point, comma = (~np.isnan(read[mark]) for mark in _FORMS)
            votes = {
                "point": int(np.count_nonzero(point > comma)),
                "comma": int(np.count_nonzero(comma > point)),
            }
            both = np.flatnonzero(point & comma & (read["point"] != read["comma"]))
            doubtful = cores[int(own[both[0]])].as_py() if len(both) else ""
            text_of = part.indices.to_numpy()
            is_odd = bool(odd[own].any())
            yield column, Cells(part.dictionary, text_of, read, qualified, votes, doubtful, is_odd)


def _of_one_type(written: pa.Array) -> pa.Array:
    return written if written.type == pa.string() else written.cast(pa.string())


def _cores(texts: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Each text's digits alone; and its bound and unit, or None if it has neither."""
    qualifiers = np.full(len(texts), None)
    places = np.flatnonzero(~_matches(texts, _BARE))
    places = places[_matches(texts.take(places), r"^[^\pL]*\p{Nd}")]
    found = []
    for index, text in zip(places, texts.take(places).tolist(), strict=True):
        core, bound, unit = split_number(text) or ("", "", "")
        found.append(core)
        qualifiers[index] = (bound, unit) if bound or unit else None
    if found:
        rewritten = np.isin(np.arange(len(texts)), places)
        texts = pc.replace_with_mask(texts, rewritten, pa.array(found, texts.type))
    return texts, qualifiers


def _numbers(cores: pa.Array, mark: str) -> np.ndarray:
    """NaN for what is no number under this decimal mark."""
    fits, numbers = _matches(cores, _FORMS[mark]), np.full(len(cores), np.nan)
    digits = pc.replace_substring(cores.filter(fits), "," if mark == "point" else ".", "")
    digits = pc.replace_substring(digits, ",", ".") if mark == "comma" else digits
    numbers[fits] = digits.cast(pa.float64()).to_numpy()
    return numbers


def split_number(text: str) -> tuple[str, str, str] | None:
    """The digits, bound and unit of a cell such as "< 1 200 mL"."""
    text = unicodedata.normalize("NFKC", tidy(text)).replace("−", "-").replace("–", "-")
    text = _GROUP_GAP.sub("", text.removeprefix("=").strip("'\""))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if not (parts := _QUALIFIED.fullmatch(text)):
        return None
    core = (parts["sign"] or parts["minus"] or "") + parts["core"]
    return core, ">" if parts["more"] else parts["bound"] or "", parts["unit"] or ""


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return np.array(pc.match_substring_regex(texts, pattern))
