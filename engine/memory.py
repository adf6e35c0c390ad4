"""How much memory this process may still take, and how to tell that it has run out."""

import errno
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

if sys.platform == "linux":  # loaded now, while there is room
    import resource

NO_MEMORY = "There is not enough memory. Close other programs, or use less data or a lower rank."

_BLAS_ROOM = 200 << 20  # bytes: for SciPy's library to load, and four buffers of 32 MiB
_CAPS = ("RLIMIT_AS", "RLIMIT_DATA")
_NO_ROOM = ("cannot allocate memory", "bad_alloc", "paging file is too small")
# These mean the same under a cap, and something else without one.
_NO_ROOM_UNDER_A_CAP = ("failed to map segment", "cannot map zero-fill", "can't start new thread")
# For each version of Linux's control groups: its name for the controller, its folder and its file.
_CONTROL_GROUPS = {
    "": ("/sys/fs/cgroup", "memory.max"),
    "memory": ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
}


def memory_left() -> int:
    """In bytes, were every other program to give way."""
    import psutil

    used = psutil.Process().memory_info()
    whole = min([psutil.virtual_memory().total + psutil.swap_memory().total, *_group_limits()])
    own = used.rss - getattr(used, "shared", 0)  # a mapped file's pages can be given back
    taken = dict(zip(_CAPS, (used.vms, own), strict=True))
    return max(min([whole - own, *(cap - taken[name] for name, cap in _caps().items())]), 0)


def is_out_of_memory(error: BaseException | None) -> bool:
    """A library that finds no room to load in raises an ImportError or an OSError instead."""
    signs = _NO_ROOM + (_NO_ROOM_UNDER_A_CAP if _caps() else ())
    while error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if any(sign in str(error).lower() for sign in signs):
            return True
        error = error.__cause__ or error.__context__
    return False


def claim_blas_buffers() -> None:
    """NumPy's and SciPy's OpenBLAS each take a buffer when first used. Under a cap that leaves no
    room by then, one would end the process and the other would try for ever."""
    if _caps():
        import numpy as np

        np.empty(_BLAS_ROOM, np.uint8)  # raises the MemoryError that OpenBLAS would not
        import scipy.linalg

        for cholesky in (np.linalg.cholesky, scipy.linalg.cholesky):
            cholesky(np.eye(2))


def _caps() -> dict[str, int]:
    """Those that `ulimit` has set. Only Linux enforces them."""
    if sys.platform != "linux":
        return {}
    caps = {name: resource.getrlimit(getattr(resource, name))[0] for name in _CAPS}
    return {name: cap for name, cap in caps.items() if cap >= 0}


def _group_limits() -> Iterator[int]:
    """Of this process's control group and of those above it."""
    listing = Path("/proc/self/cgroup")
    for line in listing.read_text().splitlines() if listing.exists() else ():
        _, controller, group = line.split(":", 2)
        if controller in _CONTROL_GROUPS:
            root, name = _CONTROL_GROUPS[controller]
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int(Path(f"{root}{folder}", name).read_text())
