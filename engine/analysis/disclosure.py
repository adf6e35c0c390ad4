"""Which figures would describe fewer than five people.

A result asks this as it is made, so no page, report, table or JSON is ever handed such a figure.
"""

import numpy as np

from engine.data.record import FEWEST_PEOPLE


def is_few(count: int | np.ndarray) -> np.ndarray:
    """Nobody is not few: a count of 0 points to no one."""
    return np.asarray((count > 0) & (count < FEWEST_PEOPLE))


def count_or_none(count: int | None) -> int | None:
    return None if count is not None and is_few(count) else count


def count_text(count: int) -> str:
    return f"under {FEWEST_PEOPLE}" if is_few(count) else f"{count:,}"


def rests_on_few(values: np.ndarray) -> bool:
    """Whether a mean of these would tell of a few people: there are no more, or most have one
    value and only a few differ, as in a share of 1 in 39."""
    if len(values) < FEWEST_PEOPLE:
        return True
    alike = np.unique(values, return_counts=True)[1].max()
    return bool(2 * alike >= len(values) and is_few(len(values) - alike))


def withheld_shares(counts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Which of some shares to withhold, where the total of the `counts` is known.

    The total, less those that are shown, gives the sum of the others. If that is few as well,
    the smallest share that hides it goes with them.
    """
    withheld = is_few(counts) | is_few(sizes - counts)
    count, size = counts[withheld].sum(), sizes[withheld].sum()
    if not (is_few(count) or is_few(size - count)):
        return withheld
    hides = ~(withheld | is_few(count + counts) | is_few(size - count + sizes - counts))
    if not hides.any():
        return np.ones_like(withheld)
    withheld[np.flatnonzero(hides)[np.lexsort((counts[hides], sizes[hides]))[0]]] = True
    return withheld


def withheld_levels(counts: np.ndarray, size: int) -> np.ndarray:
    """The same for the levels of one category in a group, whose `size` may hold other answers."""
    counts = np.append(counts, max(size - counts.sum(), 0))
    return withheld_shares(counts, np.full(len(counts), size))[:-1]


def shown_points(passed: np.ndarray) -> np.ndarray:
    """Where a running count of people may be shown, so that no step between two points is few.
    The last few people join the step before them, so that the end is shown."""
    shown, last = np.zeros(len(passed), bool), 0
    for place, count in enumerate(passed.tolist()):
        if not (is_few(count - last) or (count > last and is_few(passed[-1] - count))):
            shown[place], last = True, count
    return shown


def held_within(figures: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Adjusted figures can fall outside all the `values`. They stop at an end that many people
    share, such as a floor of 0, and are otherwise withheld: that end is one person's value."""
    if not len(values):
        return figures
    for end, is_beyond in ((values.min(), np.less), (values.max(), np.greater)):
        is_common = np.count_nonzero(values == end) >= FEWEST_PEOPLE
        figures = np.where(is_beyond(figures, end), end if is_common else np.nan, figures)
    return figures
