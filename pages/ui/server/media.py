"""Who may fetch a download or a picture. Streamlit gives them to anyone who has the link."""

from collections.abc import Iterator
from typing import Any

from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

MEDIA = "/media/"
_REMEMBERED = 100_000  # links: far more than Streamlit keeps files for, and a few megabytes


class MediaLinks:
    """A link works for the visitors whose pages were sent it."""

    def __init__(self) -> None:
        self._sent: dict[tuple[str | None, str], None] = {}

    def note(self, visitor: str | None, frame: bytes) -> None:
        """Take in one message from the server to a visitor's page."""
        if MEDIA.encode() not in frame:
            return
        for url in _urls(ForwardMsg.FromString(frame)):
            self._sent.pop(key := (visitor, _file(url)), None)
            self._sent[key] = None
        while len(self._sent) > _REMEMBERED:
            del self._sent[next(iter(self._sent))]

    def allows(self, visitor: str | None, path: str) -> bool:
        return not path.startswith(MEDIA) or (visitor, _file(path)) in self._sent


def _file(url: str) -> str:
    return url.rpartition(MEDIA)[2]


def _urls(message: Any) -> Iterator[str]:
    """Only fields that hold links count, since a visitor can put any text on their own page."""
    for field, value in message.ListFields():
        if field.name == "url":
            yield value
        elif field.message_type and not field.message_type.GetOptions().map_entry:
            for part in [value] if hasattr(value, "ListFields") else value:
                yield from _urls(part)
