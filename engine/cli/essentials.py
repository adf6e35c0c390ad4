"""The opening of `fit --help`: an example, and the few flags that most people need."""

import argparse

_FLAGS = {
    "--out DIR": "a new or empty folder for the run and its report; required",
    "--preset clinical": "read a table as a study, with covariates and any visits",
    "--stage-column COL": "the column of stages or groups, if the guess is wrong",
    "--adjust-for A,B": "the covariates, in place of age, sex, site and batch",
    "--outcome COL": "the outcome to tie the components to",
    "--follow-up COL": "the time to that outcome, for survival",
    "--columns FILE": "your corrections to `sparafac inspect --write-columns`",
    "--max-rank R": "the number of components to start from",
    "--overwrite": "replace the run that is already in DIR",
    "--json": "print the result as one JSON object",
}
_OPENING = """\
examples:
  sparafac fit sample:cohort --preset clinical --out first-run    # simulated
  sparafac fit copd.csv --preset clinical --outcome died --follow-up years \\
      --out copd-run

the flags that most people need:
{flags}

Every flag follows. What is left out is guessed from the file, or has a default."""


def open_with_essentials(parser: argparse.ArgumentParser) -> None:
    flags = "\n".join(f"  {flag:<20}{text}" for flag, text in _FLAGS.items())
    parser.usage = "%(prog)s FILE [FILE ...] --out DIR [flags]"
    parser.description = f"{parser.description}\n\n{_OPENING.format(flags=flags)}"
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
