import ast
from pathlib import Path

import engine

ROOT = Path(engine.__file__).parent
LAYERS = [
    "tensors", "data", "solvers", "path", "simulation", "analysis", "figures", "runs", "workers",
    "exports", "api", "cli",
]  # fmt: skip
# The one way up: the `.plot()` of a dataset, a solution and a path imports its figure when called.
PLOTS = ["figures", "plots"]
PLOTTED = {"data/dataset.py", "solvers/solution.py", "path/result.py"}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_a_folder_imports_only_those_before_it():
    assert {each.parent.name for each in ROOT.glob("*/__init__.py")} == set(LAYERS)
    wrong = []
    for place, layer in enumerate(LAYERS):
        barred = {*LAYERS[place + 1 :], *(["data"] if layer == "solvers" else [])}
        if layer != "cli":
            barred.update(engine.__all__)  # these would lead to any folder
        for file in (ROOT / layer).rglob("*.py"):
            is_plotted = file.relative_to(ROOT).as_posix() in PLOTTED
            for top, *rest in imported(file):
                if is_plotted and rest[:2] == PLOTS:
                    continue
                is_upward = top == "engine" and rest and rest[0] in barred
                if is_upward or top == "pages" or (top == "streamlit" and layer != "cli"):
                    wrong.append(f"{file.relative_to(ROOT)} imports {'.'.join([top, *rest])}")
    assert wrong == []
