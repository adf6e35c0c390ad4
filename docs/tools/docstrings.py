"""Let mkdocstrings read Sparafac's docstrings.

They follow NumPy's sections, but leave types to the signature and write `name : meaning` on one
line. NumPy's parser would take that meaning for a type.
"""

import re
from typing import Any

import griffe

_LISTS = {"Parameters", "Attributes", "Returns", "Raises", "Warns"}
_SECTION = re.compile(r"^(\w+)\n-+\n(.*?)(?=\n\n|\Z)", re.MULTILINE | re.DOTALL)
_ENTRY = re.compile(r"^(\S.*?) : (.*(?:\n +.*)*)", re.MULTILINE)


def in_numpy_style(text: str) -> str:
    def section(found: re.Match[str]) -> str:
        return _ENTRY.sub(entry, found[0]) if found[1] in _LISTS else found[0]

    def entry(found: re.Match[str]) -> str:
        return f"{found[1]}\n    {found[2]}"

    return _SECTION.sub(section, text)


class OneLineEntries(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **kwargs: Any) -> None:
        if obj.docstring:
            obj.docstring.value = in_numpy_style(obj.docstring.value)
