"""Numbers as people write them: decimal commas, units, limits, and words for "missing"."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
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
_SCANNED_CELLS = 500_000
_KEPT_CELLS = 5_000_000  # a larger table lets go of the text of its plain numbers
_GROUP_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


@dataclass
class _Cells:
    """A column's distinct texts, and what is known of each before the decimal mark is."""

    texts: pa.Array
    text_of: np.ndarray
    numbers: dict[str, np.ndarray]  # by decimal mark; NaN for what is no number under it
    dress: dict[int, tuple[str, str]]  # the bound and unit of those that have either
    votes: dict[str, int]  # by decimal mark: how many are numbers under that mark alone
    doubtful: str  # one that has two readings, such as 1,234, if there is any
    is_odd: bool  # one has a leading zero, or more digits than a float holds


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(fold(text)))


def looks_numeric(text: str) -> bool:
    return _undress(text) is not None


def parse_columns(columns: list[Column], record: Record, delimiter: str = "") -> None:
    """Sort each column's written cells into numbers, words and missing."""
    asked, evidence, waiting = record.options.decimal, {}, {}
    written = [column for column in columns if column.written is not None]
    is_large = sum(len(column.numbers) for column in written) > _KEPT_CELLS
    for column, cells in _scanned(written):
        evidence[column] = cells.votes, cells.doubtful
        if asked or cells.votes["point"] != cells.votes["comma"] or not cells.doubtful:
            _parse(column, cells, asked or "point", record)  # whatever the file's mark is
            if is_large and _is_plain(column, cells):
                column.written = None
        else:
            waiting[column] = cells
    mark = asked or _file_mark(evidence, record, delimiter)
    for column, cells in waiting.items():
        _parse(column, cells, mark, record)
    other = _other(mark)
    for column in (column for column in written if evidence[column][0][other] and not asked):
        column.remarks.insert(
            0, f"Decimal {other}s, unlike the rest of the file, were read as such"
        )
    pa.default_memory_pool().release_unused()


def _scanned(columns: list[Column]) -> Iterator[tuple[Column, _Cells]]:
    """Short columns are scanned together, since each use of a pattern has to compile it."""
    rows = len(columns[0].numbers) if columns else 1
    step = max(_SCANNED_CELLS // max(rows, 1), 1)
    for start in range(0, len(columns), step):
        batch = columns[start : start + step]
        whole = pa.chunked_array([c.written.cast(pa.large_string()) for c in batch if c.written])
        trimmed = pc.utf8_trim_whitespace(whole.combine_chunks().fill_null(""))
        parts = [trimmed.slice(n * rows, rows).dictionary_encode() for n in range(len(batch))]
        cores, dress = _cores(pa.concat_arrays([part.dictionary for part in parts]))
        numbers = {mark: _numbers(cores, mark) for mark in _FORMS}
        marked = _matches(cores, "[.,]")
        # A number that can be written back as it was has no leading zero, and few enough digits.
        odd = _matches(cores, r"^[+-]?(0[0-9]|[0-9]{16})")
        end = 0
        for column, part in zip(batch, parts, strict=True):
            own = slice(end, end := end + len(part.dictionary))
            worn = {int(index): dress[own][index] for index in np.flatnonzero(dress[own])}
            read = {mark: each[own].copy() for mark, each in numbers.items()}
            if len({unit.casefold().rstrip("s") for _, unit in worn.values() if unit}) > 1:
                # 70 kg and 154 lb, or 2A and 2B, are not numbers on one scale.
                for each in read.values():
                    each[[index for index, (_, unit) in worn.items() if unit]] = np.nan
                worn = {index: found for index, found in worn.items() if not found[1]}
            point, comma = (~np.isnan(read[mark]) for mark in _FORMS)
            votes = {"point": int((point & ~comma).sum()), "comma": int((comma & ~point).sum())}
            both = np.flatnonzero(marked[own] & point & comma)
            doubtful = cores[own.start + int(both[0])].as_py() if len(both) else ""
            text_of = part.indices.to_numpy()
            is_odd = bool(odd[own].any())
            yield column, _Cells(part.dictionary, text_of, read, worn, votes, doubtful, is_odd)


def _cores(texts: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Each text's digits alone; and its bound and unit, or None if it has neither."""
    dress = np.full(len(texts), None)
    places = np.flatnonzero(~_matches(texts, _BARE))
    places = places[_matches(texts.take(places), r"^[^\pL]*\p{Nd}")]
    found = []
    for index, text in zip(places, texts.take(places).tolist(), strict=True):
        core, bound, unit = _undress(text) or ("", "", "")
        found.append(core)
        dress[index] = (bound, unit) if bound or unit else None
    if found:
        dressed = np.isin(np.arange(len(texts)), places)
        texts = pc.replace_with_mask(texts, dressed, pa.array(found, texts.type))
    return texts, dress


def _numbers(cores: pa.Array, mark: str) -> np.ndarray:
    """NaN for what is no number under this decimal mark."""
    fits, numbers = _matches(cores, _FORMS[mark]), np.full(len(cores), np.nan)
    digits = pc.replace_substring(cores.filter(fits), "," if mark == "point" else ".", "")
    digits = pc.replace_substring(digits, ",", ".") if mark == "comma" else digits
    numbers[fits] = digits.cast(pa.float64()).to_numpy()
    return numbers


def _is_plain(column: Column, cells: _Cells) -> bool:
    """Whether its text tells no more than its numbers, unlike 007, or 1.10 beside 1.1."""
    numbers = cells.numbers["point"][~np.isnan(cells.numbers["point"])]
    is_exact = not cells.is_odd and len(np.unique(numbers)) == len(numbers)
    return is_exact and not column.words and not column.remarks and not cells.votes["comma"]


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


def _file_mark(
    scanned: dict[Column, tuple[dict[str, int], str]], record: Record, delimiter: str
) -> str:
    """The decimal mark of the columns that do not show their own."""
    shown = [own for own, _ in scanned.values() if any(own.values())]
    votes = Counter(max(own, key=own.__getitem__) for own in shown)
    doubts = {
        column.name: example
        for column, (own, example) in scanned.items()
        if example and not any(own.values())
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
    numbers, other = cells.numbers[mark], _other(mark)
    if not record.options.decimal:
        first, second = (other, mark) if cells.votes[other] > cells.votes[mark] else (mark, other)
        numbers = np.where(
            np.isnan(cells.numbers[first]), cells.numbers[second], cells.numbers[first]
        )
    few = [fold(text) for text in cells.texts.tolist()] if len(numbers) <= _MOST_BANDS else []
    if any(map(_BAND.fullmatch, few)):  # beside "10-20", "<10" names a band too
        numbers[:], cells.dress = np.nan, {}
    rest = np.flatnonzero(np.isnan(numbers)).tolist()
    _apply_dress(column, cells, numbers, record.options.censored)

    words: dict[str, int] = {}
    word_of = np.full(len(numbers), -1, np.int32)
    for index in rest:
        text = cells.texts[index].as_py()
        if (text and not is_missing(text)) or (text == "-" and "+" in few):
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
