"""The pages, their addresses and the ways between them."""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NoReturn

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from engine import Dataset, InputError
from engine.cli.access import NO_LOGIN, Access
from pages.ui import state
from pages.ui.server.visitor import library

_ICONS = {
    "data": "table_view",
    "fit": "play_circle",
    "path": "timeline",
    "components": "category",
    "factors": "grid_on",
    "features": "bar_chart",
    "outcomes": "monitor_heart",
    "clusters": "bubble_chart",
    "checks": "fact_check",
    "export": "download",
    "compare": "compare_arrows",
    "runs": "folder_open",
    "simulation": "science",
}
PAGES = list(_ICONS)


def leading_pages(dataset: Dataset | None) -> list[str]:
    """Those that this data needs, in the order of the work. The rest are folded away."""
    if dataset is None:
        return ["data", "fit", "path", "runs"]
    if dataset.study:
        outcomes = ["outcomes"] if dataset.study.outcome else []
        reading = ["components", "features", *outcomes, "clusters"]
    elif dataset.cohort:
        reading = ["factors", "features", "clusters"]
    elif dataset.kind == "images":
        reading = ["factors", "clusters"]
    else:
        reading = ["components", "factors", "checks"]
    return ["data", "fit", "path", *reading, "export"]


def show_page() -> None:
    """Draw the menu and run the page that the address names."""
    leading = leading_pages(_dataset_in_view())
    pages = [
        st.Page(_script(name), title=name.title(), icon=f":material/{_ICONS[name]}:", url_path=name)
        for name in dict.fromkeys([*leading, *PAGES])
    ]
    # The default page gives up its own address, so it is one that only leads on.
    pages.append(st.Page(_start, title="Sparafac", default=True, visibility="hidden"))
    st.set_page_config(page_icon="🫁", layout="wide", initial_sidebar_state=200)
    page = st.navigation(pages, expanded=len(leading))
    st.sidebar.space()  # Streamlit folds a menu only if something lies below it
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


def _dataset_in_view() -> Dataset | None:
    """The page has not yet followed the address, and will say what is wrong with it."""
    with suppress(InputError):
        if state.current_dataset() is None and "run" in st.query_params:
            return state.shared_run(library().open(st.query_params["run"])).dataset
        return state.current_dataset()
    return None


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
