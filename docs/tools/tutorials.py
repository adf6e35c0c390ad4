"""Follow a tutorial as a reader would. The tests and the pictures both start here."""

import contextlib
import io
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from engine.cli import main

DOCS = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@dataclass
class Followed:
    names: dict[str, Any] = field(default_factory=dict)  # what the page's Python defined
    outputs: list[tuple[str, str]] = field(default_factory=list)  # as quoted, and as printed


def follow(page: str, folder: Path, until: str | None = None) -> Followed:
    """Run a page's `sh` and `python` blocks in `folder`, stopping at any heading `until`.

    A `text` block quotes some of what the block before it prints.
    """
    text = (DOCS / page).read_text("utf-8")
    if until:
        text = text.partition(f"\n## {until}\n")[0]
    followed, printed = Followed(), io.StringIO()
    with contextlib.chdir(folder):
        for language, code in _BLOCK.findall(text):
            if language == "text":
                followed.outputs.append((code, printed.getvalue()))
                continue
            with contextlib.redirect_stdout(printed := io.StringIO()):
                if language == "python":
                    exec(code, followed.names)
                else:
                    _run_commands(code)
    return followed


def _run_commands(code: str) -> None:
    for line in code.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program != "sparafac" or main(arguments) != 0:
            raise RuntimeError(f"This line failed: {line}")
