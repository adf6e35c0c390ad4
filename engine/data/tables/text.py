"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from engine.data import limits
from engine.data.record import Question, Record
from engine.data.sources import File
from engine.data.tables.numbers import looks_numeric
from engine.errors import InputError

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "gb18030", "big5", "cp932", "cp949", "cp850", "mac_roman",
]  # fmt: skip
_ENCODINGS = ["utf-8", "utf-16", *_CODE_PAGES]
# What text in another code page looks like when it is read as Western.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[^\x00-\x7f\xa0]{5}|[^\W\d_][³¹¿¥£¼¾¤¦§¨¬¯±¶¸ƒ†‡ˆ‰‹›˜Ÿ„][a-z]|[ðýþÐÝÞ]"
)
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z@\[-`{-~\x80-\xff]*")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)
_SAMPLE_LINES = 100
_SAMPLE_CELLS = 200  # of each line
_TIDY = 0.3  # of cells; a separator that leaves fewer free of other separators is not the one
_WIDE_ZEROS = 0.2  # of bytes; in UTF-16 half are zero if the text is mostly digits and Latin
_ONE_SIDED = 10  # and they are this many times commoner in one half of each pair
_CONTROLS = 0.02  # of bytes; text has next to no control codes, and binary data about 8%
_FAULTY = 0.25  # of foreign letters; a code page read as UTF-8 fails on nearly all
_SAMPLE_LETTERS = 20_000  # of each line
_SAMPLE_WORDS = 20_000
_MOST_BLANK_LINES = 1_000_000  # before a file is called empty

csv.field_size_limit(2**24)


def text_rows(file: File, record: Record) -> tuple[Iterator[tuple[int, list]], str]:
    """Each row with its line number, and the separator."""
    record.choices |= {"encoding": _ENCODINGS, "delimiter": list(DELIMITERS)}
    name, encoding = file.name, record.options.encoding or _guess_encoding(file, record)

    def lines() -> Iterator[str]:
        try:
            with io.TextIOWrapper(file.open(), encoding, "replace") as text:
                while line := text.readline(limits.LINE_LETTERS + 1):
                    if len(line) > limits.LINE_LETTERS:
                        raise InputError(
                            f"{name} has a line of over {limits.LINE_LETTERS:,} letters."
                        )
                    if "\ufffd" in line:
                        record.note(f"Some bytes are not {encoding}, and were read as \ufffd.")
                    yield line.lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
        except (UnicodeError, LookupError) as error:
            message = f'{name} cannot be read in the encoding "{encoding}".'
            raise Question(message, "encoding", _ENCODINGS) from error

    filled = (line for line in islice(lines(), _MOST_BLANK_LINES) if line.strip())
    sample = list(islice(filled, _SAMPLE_LINES))
    if not sample:
        raise InputError(f"{name} is empty.")
    delimiter = _delimiter(sample, name, record)
    [(_, cells)] = _rows(iter(sample[len(sample) // 2 :][:1]), delimiter)
    file.require_cells(max(len(cells), 2), limits.TABLE_CELLS, "Cells in the table")
    return _rows(lines(), delimiter), delimiter


def _guess_encoding(file: File, record: Record) -> str:
    head = file.head(4096)
    encoding = next((each for mark, each in _MARKS.items() if head.startswith(mark)), None)
    if not encoding and head.count(0) > _WIDE_ZEROS * len(head):
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) < max(even, odd) / _ONE_SIDED:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    if not encoding and len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 2 + _CONTROLS * len(head):
        raise InputError(
            f"{file.name} is neither text nor in a format that Sparafac reads. From the program "
            "that wrote it, export a table as CSV, an array as .npy or .mat, or images as PNG."
        )
    if not encoding:
        blocks = (block for block in file.blocks() if not block.isascii())
        words = (found[0] for block in blocks for found in _FOREIGN_WORD.finditer(block))
        foreign = b" ".join(islice(words, _SAMPLE_WORDS))
        text = foreign.decode("utf-8", "replace")
        faults = text.count("\ufffd")
        if faults > _FAULTY * sum(not letter.isascii() for letter in text):
            encoding = _code_page(foreign)
        elif faults:
            _require_utf8(file.content(), file.name)
    encoding = encoding or "utf-8"
    text = f"The text was read as {encoding}."
    if encoding in _CODE_PAGES:
        text += " If accented letters look wrong, choose another encoding."
    record.guess("encoding", encoding, text, usual=encoding not in _CODE_PAGES)
    return encoding


def _require_utf8(data: bytes, name: str) -> None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Question(
            f"{name} is mostly UTF-8, but line {line:,} is in another encoding. Mend it, or name "
            "the encoding to read it all the same.",
            "encoding",
            _ENCODINGS,
        ) from error


def _code_page(foreign: bytes) -> str:
    western = foreign.decode("cp1252", "replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    letters = {each for each in foreign.decode("cp1254", "replace") if not each.isascii()}
    if letters <= set("çğıöşüâÇĞİÖŞÜ") and letters & set("ğış"):
        return "cp1254"  # which a few words are too little for the library to tell
    from charset_normalizer import from_bytes

    distinct = b" ".join(dict.fromkeys(foreign.split()))
    best = from_bytes(distinct, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _delimiter(sample: list[str], name: str, record: Record) -> str:
    if asked := record.options.delimiter:
        delimiter = DELIMITERS.get(asked.lower(), asked.replace("\\t", "\t"))
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise Question(f'"{asked}" cannot separate columns.', "delimiter", DELIMITERS)
        return delimiter
    declared = _SEPARATOR_LINE.match(sample[0])
    scores = {each: _tidiness(sample, each) for each in "\t;|,"}
    delimiter = declared[1] if declared else max(scores, key=scores.__getitem__)
    if not declared and scores[delimiter][0] < _TIDY:
        delimiter = " " if _tidiness(sample, " ") > scores[delimiter] else delimiter
        if not _tidiness(sample, delimiter)[0]:
            message = f"{name} seems to have one column only. What separates its columns?"
            raise Question(message, "delimiter", DELIMITERS)
    word = next((word for word, each in DELIMITERS.items() if each == delimiter), delimiter)
    text = f"The columns are separated by {word}s."
    record.guess("delimiter", word, text, usual=word in ("comma", "tab"))
    return delimiter


def _tidiness(sample: list[str], delimiter: str) -> tuple[float, int]:
    """The share of cells that hold no other separator, once split at this one; and their count."""
    starts = [line[:_SAMPLE_LETTERS] for line in sample]
    rows = list(csv.reader(starts, delimiter=delimiter, skipinitialspace=True))
    body = rows[len(rows) // 3 :]
    if 2 * sum(len(row) > 1 for row in body) < len(body):
        return 0, 0
    cells = [cell.strip() for row in body for cell in row[:_SAMPLE_CELLS]]
    untidy = sum(bool(re.search('[\t;|,"]', cell)) and not looks_numeric(cell) for cell in cells)
    return 1.01 - untidy / len(cells), len(cells)


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list]]:
    most = 10 * limits.TABLE_COLUMNS  # spaces come several at a time

    def checked() -> Iterator[str]:
        for line in lines:
            if len(line) > most:
                limits.require(line.count(delimiter), most, "Separators in a line")
            yield line.strip() + "\n" if delimiter == " " else line

    reader = csv.reader(checked(), delimiter=delimiter, skipinitialspace=True)
    start, width = 1, 2
    for row in reader:
        swallowed = reader.line_num > start and any(
            line.count(delimiter) == width - 1 > 1 for cell in row for line in cell.split("\n")[1:]
        )
        if swallowed:
            raise InputError(
                f'A quotation mark (") on line {start:,} is not closed, so it swallows the rows '
                "after it. Remove it or close it."
            )
        yield start, row
        start, width = reader.line_num + 1, max(width, len(row))
