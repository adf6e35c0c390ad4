"""Notes and progress, on standard error."""

import sys
import time

from engine.progress import Progress


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def progress_lines() -> Progress:
    """A progress callback that prints at most a line a second."""
    last = "", 0.0

    def progress(fraction: float, message: str) -> None:
        nonlocal last
        if message != last[0] and (not fraction or time.monotonic() - last[1] >= 1):
            last = message, time.monotonic()
            say(f"{fraction:4.0%}  {message}")

    return progress


def printable(line: str) -> str:
    """A column name must not steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in line)
