"""Whose runs this browser may see."""

from collections.abc import Mapping

import streamlit as st

from engine import InputError
from engine.cli.access import Access
from engine.runs import Library

COOKIE = "sparafac_visitor"


def serves_others() -> bool:
    """When true, no page may offer to read a path on the server."""
    return Access.current().serves_others


def library() -> Library:
    access = Access.current()
    if not access.serves_others:
        return Library.of()
    visitor = visitor_name(access, st.context.headers, st.context.cookies)
    if not visitor:
        raise InputError("Sparafac tells visitors apart by a cookie. Allow it, then reload.")
    return Library.of(visitor)


def visitor_name(
    access: Access, headers: Mapping[str, str], cookies: Mapping[str, str]
) -> str | None:
    if access.user_header:
        kind, name = "user", headers.get(access.user_header)
    else:
        kind, name = "cookie", cookies.get(COOKIE)
    return f"{kind}:{name}" if name else None
