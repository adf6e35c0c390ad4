"""The flag that names a Dask cluster."""

import argparse


def add_scheduler_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="work on the Dask cluster at this address, to which the data is then sent",
    )
