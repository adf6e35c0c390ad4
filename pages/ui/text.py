"""Users' text, kept as text wherever Streamlit would read Markdown."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji and icons are found after escapes are read; an unseen joiner breaks them up.
_TRIGGERS = re.compile(r"(?<=:)(?=\S)|(?<=\w)(?=@)|(?<=\bwww)(?=\.)|(?<=[-<>~])(?=[->=])", re.I)


def plain(text: object) -> str:
    """One line that Markdown shows as it is."""
    line = _TRIGGERS.sub("\u2060", " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)


def file_stem(name: str) -> str:
    """A name that any system accepts for a download."""
    return re.sub(r"[\W_]+", "-", name)[:80].strip("-") or "sparafac"


def shape_text(shape: tuple[int, ...]) -> str:
    return " × ".join(f"{length:,}" for length in shape)
