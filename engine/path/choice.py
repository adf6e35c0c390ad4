"""What every model's choice of a step has in common."""

from collections.abc import Iterator, Sequence

from engine.path.result import Step

WEAK_EVIDENCE = 6.0  # a smaller gap in BIC is not "strong" evidence (Kass and Raftery, 1995)
ALREADY_SMALL = "The recommended solution is already small."


def with_near_ties(reason: str, steps: Sequence[Step], ties: Sequence[int]) -> str:
    ranks = ", ".join(map(str, sorted(steps[tie].refit.rank for tie in ties)))
    return f"{reason} It is a near tie with rank {ranks}." if ties else reason


def unfinished_fits(steps: Sequence[Step], best: Step) -> Iterator[str]:
    """A step put in between without a sweep of its own has not run out of them."""
    unfinished = [
        step
        for step in steps
        if not step.refit.converged or (step.penalised.iterations and not step.penalised.converged)
    ]
    if best in unfinished:
        yield (
            "The recommended solution did not converge within the sweep limit, so its factors may "
            "still move. Raise the limit (max_iter)."
        )
    elif unfinished:
        yield (
            f"{len(unfinished)} of {len(steps)} steps did not converge within the sweep limit; "
            "the recommended one did."
        )
