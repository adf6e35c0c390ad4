"""Headers of two rows, pressures, and tables too large to keep their text."""

import numpy as np
import pytest

from engine.data import ReadOptions
from engine.data.record import Record
from engine.data.sources import list_files
from engine.data.tables import numbers
from engine.data.tables.formats import read_table
from engine.errors import InputError
from tests.data.examples import read, upload, zipped

BODY = "".join(f"{n},{120 + n}/{70 + n},{60 + n},{130 + n}/{80 + n},{90 - n}\n" for n in range(9))


def columns(text, **options):
    [file] = list_files(upload("a.csv", text))[1]
    return read_table(file, Record(ReadOptions(**options))).columns


@pytest.mark.parametrize(
    ("header", "options"),
    [
        (",Week 0,,Week 6,\nid,BP,Pulse,BP,Pulse\n", {}),
        (",Week 0,,Week 6,\nid,BP,Pulse,BP,Pulse\n", {"header_row": 2}),
        ("Trial 7\nid,Week 0,,Week 6,\n,BP,Pulse,BP,Pulse\n", {}),
        ("id,Week 0,Week 0,Week 6,Week 6\n,BP,Pulse,BP,Pulse\n", {}),
    ],
)
def test_headings_tell_visits_apart(header, options):
    table = columns(header + BODY, **options)
    measures = ["BP systolic", "BP diastolic", "Pulse"]
    visits = [(measure, week) for week in ("Week 0", "Week 6") for measure in measures]
    assert [(each.measure, each.heading) for each in table.values()] == [("", ""), *visits]
    assert table["BP diastolic (Week 6)"].numbers.tolist() == list(range(80, 89))


def test_repeated_units_are_no_second_header():
    body = "".join(f"{n},{n + 2},{n + 5},{n + 9}\n" for n in range(9))
    assert list(columns("id,FEV1,FVC,TLC\n,L,L,L\n" + body)) == ["id", "FEV1", "FVC", "TLC"]


@pytest.mark.parametrize("cells", [["20/40", "20/20"], ["12/05", "30/11"], ["85/100", "90/100"]])
def test_other_pairs_are_no_pressures(cells):
    body = "".join(f"{n},{cell}\n" for n, cell in enumerate(cells * 3))
    assert list(columns("id,pair\n" + body)) == ["id", "pair"]


def test_a_large_table_keeps_only_the_text_that_its_numbers_lack(monkeypatch):
    monkeypatch.setattr(numbers, "_KEPT_CELLS", 0)
    table = columns("code,family,x\n007,1.1,0.5\n008,1.10,2.25\n009,2.1,\n")
    assert table["x"].written is None
    assert [each.texts(np.arange(3)) for each in table.values()] == [
        ["007", "008", "009"], ["1.1", "1.10", "2.1"], ["0.5", "2.25", ""],
    ]  # fmt: skip


def test_a_stray_cell_in_an_open_document_is_pointed_out():
    filled = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = (
        f"<table:table-row>{filled}</table:table-row>"
        '<table:table-row table:number-rows-repeated="1000000"/><table:table-row>'
        f'<table:table-cell table:number-columns-repeated="999"/>{filled}</table:table-row>'
    )
    with pytest.raises(InputError, match=r"1,000,002,000 .* stray cell"):
        read(zipped({"content.xml": f"<table:table>{rows}</table:table>"}), "a.ods")
