import re
from pathlib import Path

import pytest

import engine

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_python_page_runs_and_lists_every_public_name():
    text, names = (ROOT / "docs" / "python.md").read_text("utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL):
        exec(block, names)
    assert names["best"].rank == 5 and names["accuracy"] > 0.85
    assert [name for name in engine.__all__ if f"`{name}`" not in text] == []


def test_the_architecture_page_runs():
    text, names = (ROOT / "docs" / "architecture.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", text, flags=re.DOTALL)[1], names)
    assert len(names["figure"].data) == 3 and names["components"].rank == 5


@pytest.mark.parametrize("listing", ["README.md", "docs/index.md", "mkdocs.yml"])
def test_every_page_is_listed(listing):
    listed = {*re.findall(r"[\w-]+\.md", (ROOT / listing).read_text("utf-8")), "index.md"}
    assert [page.name for page in PAGES[1:] if page.name not in listed] == []


def test_every_picture_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = [each.name for each in (ROOT / "docs" / "pictures").iterdir()]
    assert pictures and [name for name in pictures if f"pictures/{name})" not in text] == []
