"""Numbers as people write them: decimal commas, units, limits, and words for "missing"."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.data.record import Question, Record, listed
from engine.data.tables.table import Column
from engine.data.words import fold, tidy

_MISSING = re.compile(
    r"[-.?_*/ ]*|n[./]?a\.?|n\.d\.?|n/d|k\.a\.?|nan|nat|null|<na>|\\n|missing|\.[a-z_]"
    r"|#(n/a|nv|null!|div/0!|value!|ref!|name\?|num!)"
)
_BARE = r"^[+-]?[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?$"
_FORM = r"^[+-]?(([0-9]+|[1-9][0-9]{0,2}(G[0-9]{3})+)(D[0-9]*)?|D[0-9]+)([eE][+-]?[0-9]+)?$"
_FORMS = {
    "point": _FORM.replace("G", ",").replace("D", r"\."),
    "comma": _FORM.replace("G", r"\.").replace("D", ","),
}
_DRESSED = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])? ?(?P<sign>[+-])?[$€£¥]? ?(?P<core>[+-]?[.,]?[0-9][0-9.,]*"
    r"(?:[eE][+-]?[0-9]+)?)(?:(?P<minus>-)|(?P<more>\+| or (?:more|over|older))"
    r"| ?(?P<unit>[%$€£°]\w?|[^\W\d_]+[23]?(?:/[^\W_]+)*))?"
)
_BAND = re.compile(r"[\d.,]+ ?(-|to) ?[\d.,]+\D*")
_MOST_BANDS = 12
_GROUP_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


@dataclass
class _Cells:
    """A column's distinct texts, and what is known of each before the decimal mark is."""

    texts: pa.Array
    text_of: np.ndarray
    cores: pa.Array  # the digits alone
    fits: dict[str, np.ndarray]  # by decimal mark: it is a number under that mark
    dress: dict[int, tuple[str, str]]  # the bound and unit of those that have either

    def votes(self, mark: str) -> int:
        """How many are numbers only under this mark."""
        return int((self.fits[mark] & ~self.fits[_other(mark)]).sum())

    def doubtful(self) -> list[str]:
        """One that has two readings, such as 1,234, if there is any."""
        marked = _matches(self.cores, "[.,]") & self.fits["point"] & self.fits["comma"]
        return [self.cores[int(marked.argmax())].as_py()] if marked.any() else []


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(fold(text)))


def looks_numeric(text: str) -> bool:
    return _undress(text) is not None


def parse_columns(columns: list[Column], record: Record, delimiter: str = "") -> None:
    """Sort each column's written cells into numbers, words and missing."""
    scanned = {column: _scan(column.written) for column in columns if column.written is not None}
    mark = record.options.decimal or _file_mark(scanned, record, delimiter)
    for column, cells in scanned.items():
        _parse(column, cells, mark, record)


def _scan(written: pa.Array) -> _Cells:
    encoded = pc.utf8_trim_whitespace(written.fill_null("")).dictionary_encode()
    texts = cores = encoded.dictionary
    dressed = ~_matches(texts, _BARE) & _matches(texts, r"^[^\pL]*\p{Nd}")
    dress, found = {}, []
    for index, text in zip(np.flatnonzero(dressed), texts.filter(dressed).tolist(), strict=True):
        core, bound, unit = _undress(text) or ("", "", "")
        found.append(core)
        if bound or unit:
            dress[int(index)] = bound, unit
    if found:
        cores = pc.replace_with_mask(texts, dressed, pa.array(found, texts.type))
    fits = {mark: _matches(cores, form) for mark, form in _FORMS.items()}
    if len({unit.casefold().rstrip("s") for _, unit in dress.values() if unit}) > 1:
        # 70 kg and 154 lb, or 2A and 2B, are not numbers on one scale.
        for fit in fits.values():
            fit[[index for index, (_, unit) in dress.items() if unit]] = False
        dress = {index: parts for index, parts in dress.items() if not parts[1]}
    return _Cells(texts, encoded.indices.to_numpy(), cores, fits, dress)


def _undress(text: str) -> tuple[str, str, str] | None:
    """The digits, bound and unit of a cell such as "< 1 200 mL"."""
    text = unicodedata.normalize("NFKC", tidy(text)).replace("−", "-").replace("–", "-")
    text = _GROUP_GAP.sub("", text.removeprefix("=").strip("'\""))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if not (parts := _DRESSED.fullmatch(text)):
        return None
    core = (parts["sign"] or parts["minus"] or "") + parts["core"]
    return core, ">" if parts["more"] else parts["bound"] or "", parts["unit"] or ""


def _file_mark(scanned: dict[Column, _Cells], record: Record, delimiter: str) -> str:
    """The decimal mark of the columns that do not show their own."""
    votes = Counter(max(_FORMS, key=c.votes) for c in scanned.values() if any(map(c.votes, _FORMS)))
    doubts = {
        column.name: example
        for column, cells in scanned.items()
        if not any(map(cells.votes, _FORMS))
        for example in cells.doubtful()
    }
    with_comma = [(name, example) for name, example in doubts.items() if "," in example]
    if votes["point"] != votes["comma"]:
        mark = votes.most_common(1)[0][0]
    elif with_comma and delimiter not in (",", ";"):
        name, example = with_comma[0]
        raise Question(
            f'"{example}" in the column {name} is either a decimal or a number of thousands, and '
            "nothing else in the file says which. What is its decimal mark?",
            "decimal",
        )
    else:
        mark = "comma" if with_comma and delimiter == ";" else "point"
    text = f"The decimal mark is a {mark}."
    grouping = "," if mark == "point" else "."
    if grouped := [f"{name} ({shown})" for name, shown in doubts.items() if grouping in shown]:
        text += f' So "{grouping}" separates thousands in {listed(grouped, 3)}.'
    unproved = bool(doubts) and not votes and delimiter == ";"
    if scanned:
        record.guess("decimal", mark, text, usual=mark == "point" and not grouped and not unproved)
    return mark


def _parse(column: Column, cells: _Cells, mark: str, record: Record) -> None:
    other = _other(mark)
    if record.options.decimal:
        order = [mark]
    else:
        order = [other, mark] if cells.votes(other) > cells.votes(mark) else [mark, other]
        if cells.votes(other):
            column.remarks.append(
                f"Decimal {other}s, unlike the rest of the file, were read as such"
            )
    numbers = np.full(len(cells.texts), np.nan)
    for each in reversed(order):
        digits = pc.replace_substring(
            cells.cores.filter(cells.fits[each]), "," if each == "point" else ".", ""
        )
        digits = pc.replace_substring(digits, ",", ".") if each == "comma" else digits
        numbers[cells.fits[each]] = digits.cast(pa.float64()).to_numpy()
    few = [fold(text) for text in cells.texts.tolist()] if len(numbers) <= _MOST_BANDS else []
    if any(map(_BAND.fullmatch, few)):  # beside "10-20", "<10" names a band too
        numbers[:], cells.dress = np.nan, {}
    rest = np.flatnonzero(np.isnan(numbers))
    _apply_dress(column, cells, numbers, record.options.censored)

    words: dict[str, int] = {}
    word_of = np.full(len(numbers), -1, np.int32)
    for index, text in zip(rest, cells.texts.take(rest).tolist(), strict=True):
        if not is_missing(text) or (text == "-" and "+" in few):
            word_of[index] = words.setdefault(tidy(text), len(words))
    column.numbers = np.where(np.isnan(column.numbers), numbers[cells.text_of], column.numbers)
    if words:
        column.words, column.word_of = list(words), word_of[cells.text_of]


def _apply_dress(column: Column, cells: _Cells, numbers: np.ndarray, censored: str) -> None:
    bounded = {index: bound for index, (bound, _) in cells.dress.items() if bound}
    units = {index: unit for index, (_, unit) in cells.dress.items() if unit}
    if units:
        marked = numbers[list(units)]
        bare = np.concatenate([np.delete(numbers, list(units)), column.numbers])
        bare = np.abs(bare[~np.isnan(bare)])
        is_share = len(bare) and bare.max() <= 1.5 < np.median(marked) and (bare % 1).any()
        if "%" in units.values() and is_share:
            numbers[list(units)] /= 100
            column.remarks.append('Values such as "45%" were read as 0.45, like the others')
        else:
            column.remarks.append("A unit after the numbers, such as % or kg, was dropped")
    if bounded:
        if censored == "missing":
            numbers[list(bounded)] = np.nan
        elif censored == "half":
            numbers[[index for index, bound in bounded.items() if bound[0] in "<≤"]] /= 2
        reading = {"limit": "the limit", "half": "half the limit"}.get(censored, censored)
        column.remarks.append(f'Values such as "<0.5" were read as {reading}')


def _other(mark: str) -> str:
    return "comma" if mark == "point" else "point"


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return np.array(pc.match_substring_regex(texts, pattern))
