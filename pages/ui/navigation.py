"""The pages, their addresses and the ways between them."""

from functools import cache
from pathlib import Path
from typing import NoReturn

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from engine.cli.access import NO_LOGIN, Access

_SECTIONS = {
    "Prepare": {"data": "table_view", "fit": "play_circle"},
    "Explore": {
        "path": "timeline",
        "components": "category",
        "factors": "grid_on",
        "features": "bar_chart",
        "outcomes": "monitor_heart",
        "clusters": "bubble_chart",
    },
    "Verify": {"checks": "fact_check", "compare": "compare_arrows", "simulation": "science"},
    "Keep": {"export": "download", "runs": "folder_open"},
}


PAGES = [name for icons in _SECTIONS.values() for name in icons]


def show_page() -> None:
    """Draw the menu and run the page that the address names."""
    sections = {
        section: [
            st.Page(_script(name), title=name.title(), icon=f":material/{icon}:", url_path=name)
            for name, icon in icons.items()
        ]
        for section, icons in _SECTIONS.items()
    }
    # The default page gives up its own address, so it is one that only leads on.
    sections["Prepare"].append(st.Page(_start, title="Sparafac", default=True, visibility="hidden"))
    st.set_page_config(page_icon="🫁", layout="wide", initial_sidebar_state=200)
    page = st.navigation(sections, expanded=True)
    st.container(key="page-assets").html(_assets(), unsafe_allow_javascript=True)
    access = Access.current()
    if access.serves_others and not access.user_header:
        st.sidebar.warning(NO_LOGIN)
    page.run()


def go_to(name: str) -> NoReturn:
    # A progress poll still in flight would be run as the old page, and blank the new one.
    # Streamlit ignores it once its fragment is gone.
    if context := get_script_run_ctx():
        context.fragment_storage.clear()
    st.switch_page(_script(name), query_params=st.query_params.to_dict())


def go_button(name: str, label: str, primary: bool = False) -> None:
    """A button that leads to a page, given by its address: "fit", "path" and so on."""
    if st.button(label, key=f"go-{name}-{label}", type="primary" if primary else "secondary"):
        go_to(name)


@cache
def _assets() -> str:
    style, *scripts = (
        Path(__file__).with_name(name).read_text("utf-8")
        for name in ("style.css", "print_figure.js", "history.js")
    )
    return f"<div><style>{style}</style><script>{''.join(scripts)}</script></div>"


def _script(name: str) -> str:
    return f"pages/{name}.py"


def _start() -> None:
    go_to("path" if "run" in st.query_params else "data")
