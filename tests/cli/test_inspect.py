import json
import shlex

import pytest

from engine.cli import main
from tests.data.examples import clinic


@pytest.fixture
def file(tmp_path):
    table = clinic(["severe", "mild"], [12, 15], sex=["M", "F"], **{"a, b": [1, 2, 4]})
    table.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    return str(tmp_path / "a.csv")


def test_json_is_one_object_and_notes_name_their_flags(file, capsys):
    assert main(["inspect", file, "--json", "--exclude", 'bmi,"a, b"', "--match-on", "sex"]) == 0
    out, err = capsys.readouterr()
    summary = json.loads(out)
    assert summary["shape"] == [2, 12, 3]
    assert summary["stage_column"] == "GOLD"
    assert list(summary["stage_counts"].items()) == [("mild", 15), ("severe", 12)]
    assert summary["features"] == ["age", "walk", "sex"]
    assert list(summary["dropped"]) == ["id", "bmi", "a, b"]
    assert summary["balance"][1]["Largest gap (SD)"] == 0
    assert "[--decimal]" in err and "P001" not in out + err


def test_the_printed_guesses_repeat_the_reading(file, capsys):
    main(["inspect", file])
    text = capsys.readouterr().out
    assert "an identifier (ID) — id" in text
    flags = shlex.split(text.partition("as the flags that change them")[2])
    summaries = []
    for extra in ([], flags):
        main(["inspect", file, "--json", *extra])
        summaries.append(json.loads(capsys.readouterr().out))
    assert summaries[0]["options"] == summaries[1]["options"]
    assert set(summaries[1]["guesses"]) <= {"scaling"}


def test_a_question_exits_2_and_names_its_flag(file, capsys):
    assert main(["inspect", file, "--stage-column", "GLOD"]) == 2
    out, err = capsys.readouterr()
    assert not out and "Did you mean GOLD? Use --stage-column." in err
    assert main(["inspect", file + ".absent"]) == 2
