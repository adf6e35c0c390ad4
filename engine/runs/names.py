"""The names that a user gives to components, kept with the run."""

from typing import NamedTuple

from engine.data.words import tidy
from engine.errors import InputError
from engine.path.settings import whole_number
from engine.runs import files
from engine.runs.run import Run
from engine.solvers.matching import SAME_COMPONENT, cosines, match_components

LONGEST_NAME = 80  # characters
_FILE = "names.json"


class _Given(NamedTuple):
    step: int
    penalised: bool
    component: int
    name: str


def run_names(run: Run, index: int | None = None, penalised: bool | None = None) -> list[str]:
    """A solution's names: the user's where there are any, and otherwise the made ones.

    A name follows its component to the other steps, for as long as the pattern stays the same.
    """
    index, penalised = run.resolve(index, penalised)
    names = run.components(index, penalised).names
    for given in _read(run):
        if (component := _follow(run, given, index, penalised)) is not None:
            names[component] = given.name
    return names


def rename_component(
    run: Run, component: int, name: str, index: int | None = None, penalised: bool | None = None
) -> None:
    """Name a component, counted from 0. An empty name brings back the made one."""
    index, penalised = run.resolve(index, penalised)
    names, name = run_names(run, index, penalised), tidy(name)
    component = whole_number("The component's index", component, 0, len(names) - 1)
    if len(name) > LONGEST_NAME:
        raise InputError(f"A component's name can have at most {LONGEST_NAME} characters.")
    if name in names and names.index(name) != component:
        raise InputError(f"Component {names.index(name) + 1} has that name already.")
    kept = [given for given in _read(run) if _follow(run, given, index, penalised) != component]
    if name:
        kept.append(_Given(index, penalised, component, name))
    files.write_json(run.folder / _FILE, {"names": [given._asdict() for given in kept]})


def _read(run: Run) -> list[_Given]:
    source = run.folder / _FILE
    if not source.exists():
        return []
    saved = files.read_json(source)
    with files.reading(source):
        names = [_Given(**each) for each in saved["names"]]
        for given in names:
            rank = run.steps[given.step].form(given.penalised).rank
            if given.component not in range(rank) or not isinstance(given.name, str):
                raise ValueError("it names no component")
    return names


def _follow(run: Run, given: _Given, index: int, penalised: bool) -> int | None:
    """The named component's place in another solution. One with its sign reversed is not it."""
    named, other = run.steps[given.step].form(given.penalised), run.steps[index].form(penalised)
    if (given.step, given.penalised) == (index, penalised):
        return given.component
    modes = run.model.pattern_modes
    matching = match_components(named, other, modes=modes)
    likeness = cosines(named, other, modes).prod(axis=0)[given.component]
    partners = matching.second[matching.first == given.component]
    return next((int(r) for r in partners if likeness[r] >= SAME_COMPONENT), None)
