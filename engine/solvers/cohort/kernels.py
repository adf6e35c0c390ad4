"""The two loops of a cohort's fit that products of matrices cannot do."""

import numpy as np

from engine.tensors.kernels.compiled import kernel

_TOGETHER = 64  # subjects solved side by side: the short loops of one alone would not vectorise


@kernel
def update_loadings(
    loadings: np.ndarray,
    pulls: np.ndarray,
    gram: np.ndarray,
    levels: np.ndarray,
    l1_ratio: float,
    nonnegative: np.ndarray,
    keep_zeros: np.ndarray,
) -> None:
    """The paper's soft-thresholded update, with a λ in `levels` and two flags for each column.

    A loading well above λ is hardly shrunk. Otherwise correlated traits would make up for their
    shrunk loadings with small ones on each other's measures.
    """
    measures, rank = loadings.shape
    for f in range(measures):
        row = loadings[f]
        for r in range(rank):
            if keep_zeros[r] and row[r] == 0:
                continue
            pull = pulls[f, r] + gram[r, r] * row[r]
            for other in range(rank):
                pull -= gram[r, other] * row[other]
            level = levels[r] ** 3 / (levels[r] ** 2 + row[r] ** 2) if levels[r] else 0.0
            size = max((pull if nonnegative[r] else abs(pull)) - l1_ratio * level, 0.0)
            row[r] = (size if pull > 0 else -size) / (gram[r, r] + (1 - l1_ratio) * level)


@kernel
def solve_with_holes(
    evidence: np.ndarray,
    precision: np.ndarray,
    subjects: np.ndarray,
    hole_starts: np.ndarray,
    holes: np.ndarray,
    starts: np.ndarray,
    components: np.ndarray,
    signal: np.ndarray,
) -> None:
    """Turn these subjects' evidence into scores, with their holes taken out of the precision.

    The holes, and the loadings over the noise's SD, are listed row by row.
    """
    rank, width = len(precision), min(_TOGETHER, len(subjects))
    own, scores = np.empty((rank, rank, width)), np.empty((rank, width))
    lacking, is_lacked = np.empty((len(starts) - 1, width)), np.empty(len(starts) - 1, np.bool_)
    for top in range(0, len(subjects), _TOGETHER):
        batch = subjects[top : top + width]
        lacking[:], is_lacked[:], scores[:] = 0, False, 0
        for s, subject in enumerate(batch):
            for r in range(rank):
                scores[r, s] = evidence[subject, r]
            for place in range(hole_starts[subject], hole_starts[subject + 1]):
                lacking[holes[place], s], is_lacked[holes[place]] = 1, True
        for r in range(rank):
            for other in range(r + 1):
                for s in range(width):
                    own[r, other, s] = precision[r, other]
        for m in range(len(lacking)):
            for one in range(starts[m], starts[m + 1] if is_lacked[m] else 0):
                for two in range(starts[m], one + 1):
                    r, other, lost = components[one], components[two], signal[one] * signal[two]
                    for s in range(width):
                        own[r, other, s] -= lost * lacking[m, s]
        _solve_side_by_side(own, scores)
        for s, subject in enumerate(batch):
            for r in range(rank):
                evidence[subject, r] = scores[r, s]


@kernel
def _solve_side_by_side(matrices: np.ndarray, vectors: np.ndarray) -> None:
    """In place, by Cholesky's factor with its diagonal inverted. The last axis counts systems."""
    rank, width = vectors.shape
    rest = np.empty(width)  # apart from the matrices, or the compiler would fear an overlap
    for r in range(rank):
        for other in range(r + 1):
            for s in range(width):
                rest[s] = matrices[r, other, s]
            for k in range(other):
                for s in range(width):
                    rest[s] -= matrices[r, k, s] * matrices[other, k, s]
            if other < r:
                for s in range(width):
                    matrices[r, other, s] = rest[s] * matrices[other, other, s]
                    vectors[r, s] -= matrices[r, other, s] * vectors[other, s]
        for s in range(width):
            matrices[r, r, s] = 1 / np.sqrt(rest[s])
            vectors[r, s] *= matrices[r, r, s]
    for r in range(rank - 1, -1, -1):
        for s in range(width):
            vectors[r, s] = rest[s] = vectors[r, s] * matrices[r, r, s]
        for k in range(r):
            for s in range(width):
                vectors[k, s] -= matrices[r, k, s] * rest[s]


def compile_both() -> None:
    one, row, flag, index = np.ones((1, 1)), np.ones(1), np.ones(1, bool), np.zeros(1, np.int32)
    update_loadings(one.copy(), one, one, row, 1.0, flag, flag)
    solve_with_holes(one.copy(), one, np.zeros(0, np.intp), index, index, index, index, row)
