"""What editors, type checkers and readers see of every public name."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import engine
import engine.data
from engine.cli import main

ROOT = Path(engine.__file__).parents[1]
NAMES = [(package, name) for package in (engine, engine.data) for name in package.__all__]
PUBLIC = {name: getattr(package, name) for package, name in NAMES}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.+?)(\n\n\w+\n---|\Z)", text, re.DOTALL | re.MULTILINE)
    assert found, f"the docstring has no {title}"
    return found[1]


@pytest.mark.parametrize("name", [*FUNCTIONS, "SparseParafac"])
def test_a_docstring_describes_each_parameter_and_the_result(name):
    text = inspect.getdoc(PUBLIC[name])
    entries = re.findall(r"^(\w[\w, ]*) : ", section(text, "Parameters"), re.MULTILINE)
    assert set(", ".join(entries).split(", ")) == set(inspect.signature(PUBLIC[name]).parameters)
    assert section(text, "Returns" if name in FUNCTIONS else "Attributes")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the commands that some examples begin with have been run."""
    folder = tmp_path_factory.mktemp("examples")
    assert main(["fit", "sample:serology", "--max-rank", "4", "--out", f"{folder}/my-run"]) == 0
    study = ["fit", "sample:cohort", "--preset", "clinical", "--max-rank", "2"]
    assert main([*study, "--out", f"{folder}/my-study"]) == 0
    shutil.copy(ROOT / "sample_data" / "simulated_study.csv", folder / "second.csv")
    return folder


@pytest.mark.parametrize("name", [*FUNCTIONS, "SparseParafac"])
def test_an_example_runs_as_shown(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    text = section(inspect.getdoc(PUBLIC[name]), "Examples")
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed and f"{name}(" in text


def test_the_solutions_of_a_loaded_run_have_its_labels(folder):
    run = engine.load_run(folder / "my-run")
    for solution in (run.best, run.picked, run.steps[0].penalised):
        assert list(solution.to_frames()["antigen"].index[:3]) == ["S", "RBD", "N"]


def test_a_type_checker_sees_the_real_signatures(tmp_path):
    lines = [
        "import engine, engine.data",
        "engine.solution_path([], max_rank='five')",
        "engine.decompose([], 3).rnak",
        "engine.no_such_name",
        *(f"reveal_type({package.__name__}.{name})" for package, name in NAMES),
    ]
    (tmp_path / "user.py").write_text("\n".join(lines))
    # Without the libraries it takes seconds. A name is Any only if our own import is not seen.
    command = [sys.executable, "-m", "mypy", "--no-site-packages", "--follow-imports=silent"]
    command += [f"--cache-dir={tmp_path}", tmp_path / "user.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    errors = re.findall(r"user.py:(\d+): error: .*\[(.+)\]", said)
    assert errors == [("2", "arg-type"), ("3", "attr-defined"), ("4", "attr-defined")], said
    types = re.findall(r'Revealed type is "(.*)"', said)
    assert len(types) == len(NAMES) and "Any" not in types


def test_importing_the_package_imports_no_library():
    script = (
        "import sys, engine, engine.data\n"
        "assert {*engine.__all__, '__version__'} <= set(dir(engine))\n"
        "assert not {'numpy', 'pandas', 'numba', 'sklearn'} & set(sys.modules)\n"
        "from engine import solution_path\n"
        "assert not {'pandas', 'plotly', 'sklearn', 'xarray'} & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
