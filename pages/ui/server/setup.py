"""How the server is set up, however it was started."""

import gc
import os
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module
from typing import Any
from urllib.parse import urlencode

import streamlit as st
from starlette.middleware import Middleware
from streamlit.runtime.pages_manager import PagesManager
from threadpoolctl import threadpool_limits

from engine.cli.access import Access, is_loopback
from engine.runs import explain
from engine.workers import start_compiling
from pages.ui.server.guard import Guard
from pages.ui.text import plain

# Loaded while the browser opens, so that the first click does not wait for them.
_PRELOADED = ("pandas", "pyarrow", "plotly.graph_objects", "statsmodels.regression.linear_model")


def options() -> dict[str, Any]:
    """The arguments of `st.App`."""
    access, address = Access.current(), st.get_option("server.address") or "every interface"
    if not access.serves_others and not is_loopback(address):
        raise SystemExit(
            f"Sparafac will not listen on {address}: patient data stays on this machine. "
            "To serve other people, see `sparafac app --help`."
        )
    # Otherwise a deep link that is the first request would run its page without app.py.
    PagesManager.uses_pages_directory = False
    return {
        "middleware": [Middleware(Guard, access=access)],
        "on_script_error": _show_error,
        "lifespan": _lifespan,
    }


def _show_error(error: Exception) -> bool:
    st.error(plain(explain(error)))
    return True


@asynccontextmanager
async def _lifespan(app: st.App) -> AsyncIterator[None]:
    if not st.get_option("server.headless"):
        run = os.environ.get("SPARAFAC_OPEN")
        page = f"path?{urlencode({'run': run})}" if run else "data"
        url = f"http://127.0.0.1:{st.get_option('server.port')}/{page}"
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    start_compiling()
    for module in _PRELOADED:
        import_module(module)
    threadpool_limits(1, "blas")  # pages' products are small, and workers need the cores
    gc.freeze()  # Streamlit collects garbage after every view; spare it the libraries
    yield
