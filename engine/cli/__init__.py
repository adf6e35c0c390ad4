"""The `sparafac` command."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from engine import __version__
from engine.errors import InputError
from engine.memory import NO_MEMORY, claim_blas_buffers, is_out_of_memory

_COMMANDS = ("app", "inspect", "fit", "resume", "check", "export", "outcomes", "simulate")
# At Python's 700, the libraries' lasting objects are searched again and again as they load.
_OBJECTS_A_COLLECTION = 100_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The exit code is 0, or 2 for a refusal, or 130 for Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows code page has no λ
    # Arrow's allocator would reserve all that a cap on memory (ulimit) leaves, up to a gigabyte.
    os.environ.setdefault("MIMALLOC_ARENA_RESERVE", "0")
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)  # or a last search of them all takes half a second
    try:
        args = _parser().parse_args(arguments)
        claim_blas_buffers()
        code = args.func(args) or 0
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # as after `| head`; Python would fail again when it flushes on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        # A reader takes a library that found no room for a fault of the file.
        if not ((ran_out := is_out_of_memory(error)) or isinstance(error, InputError)):
            raise
        print(f"sparafac: {NO_MEMORY if ran_out else error}", file=sys.stderr)
        return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sparafac", description="Sparse, low-rank PARAFAC decomposition by the elastic net."
    )
    parser.add_argument("--version", action="version", version=f"sparafac {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        import_module(f"{__name__}.{command}").add_parser(subparsers)
    return parser
