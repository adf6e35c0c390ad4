"""Each tutorial's commands and code run, and print what the page says that they print."""

import re
import shutil

import pytest

from docs.tools.tutorials import follow

NUMBER = re.compile(r"\d+(?:\.\d+)?")


def says(printed, quoted):
    """Whether a line holds the quoted words, with figures that another machine might give."""
    pattern = f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(quoted)))
    figures = pytest.approx([float(each) for each in NUMBER.findall(quoted)], rel=0.04)
    return any(
        [float(each) for each in found.groups()] == figures
        for found in re.finditer(pattern, printed)
    )


def assert_prints_as_quoted(followed, blocks):
    assert len(followed.outputs) == blocks
    for quoted, printed in followed.outputs:
        assert [line for line in quoted.splitlines() if not says(printed, line)] == [], printed


def test_a_wrong_word_or_figure_is_noticed():
    assert says("1 1.20 borrowed\n2 1.48 linked", "2 1.47 linked")
    assert not says("2 1.90 linked", "2 1.47 linked")
    assert not says("2 1.47 borrowed", "2 1.47 linked")


def test_a_copd_table(tmp_path):
    followed = follow("clinicians.md", tmp_path)
    assert_prints_as_quoted(followed, 4)
    verdicts = [link["verdict"] for link in followed.names["outcome"]["components"]]
    assert verdicts[0] == "borrowed" and verdicts.count("linked") == 2
    assert (tmp_path / "copd-run" / "export" / "report.html").exists()


def test_a_study_with_visits(tmp_path):
    followed = follow("tutorial-visits.md", tmp_path, until="The same on real patients")
    assert_prints_as_quoted(followed, 2)


def test_a_study_with_visits_on_real_patients(tmp_path, real_data):
    shutil.copy(real_data / "pbcseq.csv", tmp_path)
    assert_prints_as_quoted(follow("tutorial-visits.md", tmp_path), 3)


def test_coil_20(tmp_path, real_data):
    shutil.copy(real_data / "coil-20-proc.zip", tmp_path)
    followed = follow("tutorial-coil.md", tmp_path)
    assert_prints_as_quoted(followed, 2)
    turn = followed.names["turn"]
    small = 0.15 * (turn.max() - turn.min())
    assert (turn.diff().abs().mean() < small).all()
    assert ((turn.iloc[0] - turn.iloc[-1]).abs() < small).all()
