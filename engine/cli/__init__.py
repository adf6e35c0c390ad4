"""The `sparafac` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from engine import __version__
from engine.errors import InputError

_COMMANDS = ("app", "inspect", "fit", "resume", "check", "export", "outcomes", "simulate")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The exit code is 0, or 2 for a refusal, or 130 for Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows code page has no λ
    # Arrow's allocator would reserve all that a cap on memory (ulimit) leaves, up to a gigabyte.
    os.environ.setdefault("MIMALLOC_ARENA_RESERVE", "0")
    parser = argparse.ArgumentParser(
        prog="sparafac", description="Sparse, low-rank PARAFAC decomposition by the elastic net."
    )
    parser.add_argument("--version", action="version", version=f"sparafac {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        import_module(f"{__name__}.{command}").add_parser(subparsers)
    args = parser.parse_args(arguments)
    try:
        code = args.func(args) or 0
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # as after `| head`; Python would fail again when it flushes on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, MemoryError) as error:
        from engine.runs.tasks import explain

        print(f"sparafac: {explain(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
