"""Whose runs this browser may see."""

import streamlit as st

from engine.cli.access import Access
from engine.errors import InputError
from engine.runs.library import Library

COOKIE = "sparafac_visitor"


def serves_others() -> bool:
    """When true, no page may offer to read a path on the server."""
    return Access.current().serves_others


def library() -> Library:
    access = Access.current()
    if not access.serves_others:
        return Library.of()
    if access.user_header:
        kind, name = "user", st.context.headers.get(access.user_header)
    else:
        kind, name = "cookie", st.context.cookies.get(COOKIE)
    if not name:
        raise InputError("Sparafac tells visitors apart by a cookie. Allow it, then reload.")
    return Library.of(f"{kind}:{name}")
