from pathlib import Path

import pytest

import engine.tensors


@pytest.mark.parametrize("folder", ["kernels", "stores"])
def test_what_a_dask_worker_imports_first_does_not_import_the_cells(folder):
    """`cells` imports these folders, so a worker that began with one would meet a cycle."""
    sources = list((Path(engine.tensors.__file__).parent / folder).glob("*.py"))
    assert sources
    assert [each.name for each in sources if "tensors.cells" in each.read_text("utf-8")] == []
