import re
import shlex

import pytest

from engine.cli import fit, main


@pytest.fixture
def fit_help(capsys):
    """The opening, and the full list after it."""
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    return capsys.readouterr().out.split("Every flag follows.")


def test_fit_opens_with_ten_real_flags_on_one_screen(fit_help):
    opening, rest = fit_help
    flags = re.findall(r"^  (--[\w-]+)", opening, flags=re.MULTILINE)
    assert len(flags) == 10 and set(flags) < set(re.findall(r"--[\w-]+", rest))
    lines = opening.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80


def test_its_examples_are_accepted(fit_help, monkeypatch):
    given = []
    monkeypatch.setattr(fit, "fit", given.append)
    for line in re.findall(r"^  sparafac (.*)", fit_help[0].replace("\\\n", ""), re.MULTILINE):
        assert main(shlex.split(line, comments=True)) == 0
    assert [(args.preset, args.outcome) for args in given] == [
        ("clinical", None),
        ("clinical", "died"),
    ]
