"""Data to try Sparafac on. All but COIL-20 work offline."""

from dataclasses import dataclass, replace
from pathlib import Path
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


SAMPLES = {
    "cohort": Sample(
        "Simulated COPD cohort",
        "1,600 simulated subjects, laid out like COPDGene, with known patterns and survival.",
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
    """`key` is one of SAMPLES. "coil-20" is downloaded the first time."""
    return sample_recorded(key, Record(options or ReadOptions()), dictionary)


def sample_recorded(key: str, record: Record, dictionary: Any = None) -> Dataset:
    from engine.data.read import read_recorded

    if key not in SAMPLES:
        raise InputError(f'There is no sample "{key}". The samples are {", ".join(SAMPLES)}.')
    folder = dashboard_folder() / "sample_data"
    if key == "cohort" and record.options.is_clinical:
        dataset = _with_survival(folder / "simulated_study.csv", record, dictionary)
    elif key == "cohort":
        dataset = read_recorded(folder / "simulated_cohort.csv", record, dictionary)
    elif key == "turntable":
        dataset = read_recorded(folder / "simulated_turntable.zip", record)
    elif key == "serology":
        dataset = _serology(record)
    else:
        from engine.data.coil import fetch_coil

        dataset = read_recorded(fetch_coil(), record)
    sample = SAMPLES[key]
    return replace(dataset, name=sample.title, credit=sample.credit, simulated=sample.simulated)


def _with_survival(path: Path, record: Record, dictionary: Any) -> Dataset:
    """A sample knows its own outcome, which is no feature even when another is chosen."""
    from engine.data.read import read_recorded

    options, own = record.options, {"outcome": "Died", "follow_up": "Follow-up (years)"}
    if options.outcomes is None and options.outcome in (None, own["outcome"]):
        record.options = replace(
            options, outcome=own["outcome"], follow_up=options.follow_up or own["follow_up"]
        )
        for option, name in own.items():
            record.guess(option, name, f"The sample's outcome uses {name}.", usual=True)
    else:
        record.options = replace(options, exclude=(*options.exclude, *own.values()))
    return read_recorded(path, record, dictionary)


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
