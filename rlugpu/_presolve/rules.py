"""The rules for how far to presolve, and whether to dualise. Each choice gives its reason."""

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._lp.density import is_sparse, looks_sparse
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization
from rlugpu._lp.options import Options
from rlugpu._lp.plan import ASKED
from rlugpu._lp.result import Choice
from rlugpu_kernels.layout import PATTERN

SEARCH_FROM_ENTRIES = 2_000  # below this the searches cost more than the pivots that they save
_TOO_SMALL = "too few entries for a search to pay"


def choose_reductions(matrix: Matrix, options: Options, warm: bool) -> Choice:
    if options.presolve != "auto":
        return Choice("dense" if options.presolve else "none", ASKED)
    if matrix.shape[0] * matrix.shape[1] < SEARCH_FROM_ENTRIES:
        return Choice("none" if warm else "light", _TOO_SMALL)
    return Choice("dense", "each reduction costs only a few passes over the matrix")


def choose_dualizing(lp: Minimization, reductions: Choice, options: Options) -> Choice:
    """Whether to solve the dual, in which a one-sided singleton column is only a bound.

    That pays if the rows with such a column far outnumber the dual's rows. For a dense matrix it
    also pays if nearly every row has one: the dual is then boxed, which suits long steps.
    """
    if options.dualize != "auto":
        return Choice(bool(options.dualize), ASKED)
    if reductions.value != "dense":
        return Choice(False, "presolve is off" if not options.presolve else _TOO_SMALL)
    singles = (lp.column_counts == 1) & (np.isinf(lp.lower) | np.isinf(lp.upper))
    owners = np.count_nonzero(lp.matrix.times(singles.astype(float), PATTERN))
    others = singles.size - np.count_nonzero(singles)
    reason = f"{owners:,} rows own a one-sided singleton column, beside {others:,} other columns"
    boxed = owners >= 0.9 * lp.row_lower.size and others <= 2.5 * owners
    pays = owners > 2 * others or (boxed and owners > 0 and not looks_sparse(lp.matrix))
    return Choice(bool(pays), reason)


def presolves_sparsely(matrix: Matrix, options: Options) -> bool:
    return matrix.backend is CPU and (options.factor == "sparse" or looks_sparse(matrix))


def choose_sparse_rounds(
    matrix: Matrix, reductions: Choice, options: Options, warm: bool
) -> Choice:
    """Add the sparse rounds on a cold start only: a basis cannot be carried through them."""
    if reductions.value == "dense" and not warm and presolves_sparsely(matrix, options):
        return Choice("sparse", "the matrix is sparse, and no basis was given")
    return reductions


def rule_out_dualizing(
    lp: Minimization, reductions: Choice, options: Options, warm: bool
) -> Choice | None:
    """The choice not to dualise, if it is clear without the dense reductions; else None.

    Before the sparse rounds, those serve only to reveal a small dual. That takes many columns that
    can end up as singletons: those that already are, and the t of ``t >= |r|``.
    """
    if choose_sparse_rounds(lp.matrix, reductions, options, warm) is reductions:
        return None
    if options.dualize != "auto":
        return None if options.dualize else Choice(False, ASKED)
    (m, n), is_long = lp.matrix.shape, lp.row_counts > 1
    heights = lp.matrix.T.times(is_long.astype(float), PATTERN)
    in_equations = lp.matrix.T.times(1.0 * (is_long & (lp.row_lower == lp.row_upper)), PATTERN)
    may_be_epigraph = (in_equations == 0) | (np.isinf(lp.lower) & np.isinf(lp.upper))
    short = int(np.count_nonzero((heights <= 1) | ((heights == 2) & may_be_epigraph)))
    rest_is_dense = short >= 0.9 * m and not is_sparse((m, n - short), int(heights.sum()) - short)
    if min(short, m) > n - short or rest_is_dense:
        return None
    return Choice(False, f"only {short:,} of {n:,} columns could become bounds of the dual")
