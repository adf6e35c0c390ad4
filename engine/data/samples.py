"""Data to try Sparafac on. All but COIL-20 work offline."""

from dataclasses import dataclass, replace
from typing import Any

from engine.data.dataset import Dataset, Mode
from engine.data.options import ReadOptions
from engine.data.record import Record
from engine.errors import InputError
from engine.locations import dashboard_folder


@dataclass(frozen=True)
class Sample:
    title: str
    about: str
    credit: str = ""
    simulated: bool = False
    download: bool = False


PREFIX = "sample:"
SAMPLES = {
    "cohort": Sample(
        "Simulated COPD cohort",
        "1,600 simulated subjects, laid out like COPDGene, with known patterns and survival.",
        simulated=True,
    ),
    "visits": Sample(
        "Simulated COPD visits",
        "400 simulated subjects at six yearly visits, with own levels, known courses and dropout.",
        simulated=True,
    ),
    "turntable": Sample(
        "Simulated turntable images",
        "Eight simulated objects, each rendered from 24 sides, in the manner of COIL-20.",
        simulated=True,
    ),
    "serology": Sample(
        "COVID-19 serology",
        "Real antibody profiles: 438 samples × 6 antigens × 11 receptors, with severity.",
        "Zohar et al., Cell 183, 1508–1519 (2020); arranged as a tensor by Tan et al., Molecular "
        "Systems Biology 17, e10243 (2021). Read from the TensorLy package; © 2022 The Regents of "
        "the University of California, MIT licence.",
    ),
    "coil-20": Sample(
        "COIL-20",
        "1,440 photographs of 20 objects: a 13 MB download from Columbia University, kept here.",
        "Nene, Nayar and Murase, Columbia Object Image Library (COIL-20), Columbia University, "
        "1996.",
        download=True,
    ),
}


def load_sample(key: str, options: ReadOptions | None = None, dictionary: Any = None) -> Dataset:
    """Read one of the samples.

    Parameters
    ----------
    key : one of SAMPLES. "coil-20" is downloaded the first time.
    options, dictionary : as for `read_dataset`.

    Returns
    -------
    Dataset : with its `credit`, and whether it is `simulated`.

    Examples
    --------
    >>> from engine.data import load_sample
    >>> load_sample("serology").tensor.shape
    (438, 6, 11)
    """
    from engine.data.read import read_recorded

    return read_recorded(f"{PREFIX}{key}", Record(options or ReadOptions()), dictionary)


def sample_named(source: Any) -> str | None:
    """The key in a source such as "sample:cohort", given alone or as a list's only entry."""
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    is_sample = isinstance(source, str) and source.startswith(PREFIX)
    return source.removeprefix(PREFIX) if is_sample else None


def read_sample(key: str, record: Record, dictionary: Any = None) -> Dataset:
    from engine.data.read import read_source

    if key not in SAMPLES:
        raise InputError(f'There is no sample "{key}". The samples are {", ".join(SAMPLES)}.')
    folder, options = dashboard_folder() / "sample_data", record.options
    if key == "cohort" and options.is_clinical:
        _name_outcome(record, "Follow-up (years)")
        dataset = read_source(folder / "simulated_study.csv", record, dictionary)
    elif key == "cohort":
        dataset = read_source(folder / "simulated_cohort.csv", record, dictionary)
    elif key == "visits":
        record.options = replace(options, layout=options.layout or "visits")
        _name_outcome(record, "Follow-up (months)", landmark="24")
        dataset = read_source(folder / "simulated_visits.csv", record, dictionary)
    elif key == "turntable":
        dataset = read_source(folder / "simulated_turntable.zip", record)
    elif key == "serology":
        dataset = _serology(record)
    else:
        from engine.data.coil import fetch_coil

        dataset = read_source(fetch_coil(), record)
    sample = SAMPLES[key]
    return replace(dataset, name=sample.title, credit=sample.credit, simulated=sample.simulated)


def _name_outcome(record: Record, follow_up: str, **more: str) -> None:
    """A sample knows its own outcome, which is no feature even when another is chosen."""
    from engine.data.columns.sheet import read_sheet

    options, own = record.options, {"outcome": "Died", "follow_up": follow_up}
    rows = [] if options.columns is None else read_sheet(options.columns)
    if any(each.name in own.values() and each.roles for each in rows):
        own = {}  # the table of columns has settled them
    is_other = options.outcome not in (None, "Died") or any("outcome" in e.roles for e in rows)
    if own and (options.outcomes is not None or is_other):
        record.options = replace(options, exclude=(*options.exclude, *own.values()))
        return
    unset: dict[str, Any] = {
        n: value for n, value in (own | more).items() if not getattr(options, n)
    }
    record.options = replace(options, **unset)
    record.implied |= set(unset)
    for option, value in unset.items():
        record.guess(option, value, f"The sample suggests {value}.", usual=True)


def _serology(record: Record) -> Dataset:
    from tensorly.datasets import load_covid19_serology

    from engine.data.arrays.tensors import array_dataset

    source = load_covid19_serology()
    severity, antigens, receptors = (list(map(str, ticks)) for ticks in source.ticks)
    modes = [
        Mode.numbered("sample", len(severity)),
        Mode("antigen", antigens),
        Mode("receptor", receptors),
    ]
    return array_dataset("", source.tensor, record, modes, severity)
