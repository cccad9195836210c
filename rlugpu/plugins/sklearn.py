"""scikit-learn: ``QuantileRegressor``, in the place of ``sklearn.linear_model``'s.

It solves the dual of the fit, which has a row for each feature and a boxed column for each sample::

    maximise y'd  with  |X'd| <= alpha sum(w),  sum(d) = 0,  (quantile - 1) w <= d <= quantile w

The duals of its rows are the coefficients and the intercept.
"""

import warnings
from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from rlugpu._api.interruption import solve_unless_interrupted
from rlugpu._api.linprog import translate_options
from rlugpu._errors import InputError
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status
from rlugpu.plugins._shared import Foreign, Keywords, require
from rlugpu_kernels.layout import Floats

require("sklearn")

from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import r2_score
from sklearn.utils._param_validation import StrOptions
from sklearn.utils.validation import _check_sample_weight, validate_data

__all__ = ["QuantileRegressor"]

_BASE_CONSTRAINTS = linear_model.QuantileRegressor._parameter_constraints
_FAR = 1e3  # a feature is centred if its median is this many times its median deviation
_SAMPLE = 101  # the rows from which both are estimated


class QuantileRegressor(linear_model.QuantileRegressor):
    """Linear quantile regression with an L1 penalty, with scikit-learn's parameters and attributes.

    ``quantile`` may be a sequence too. ``coef_`` then has a row for each, and predictions a column.
    Every ``solver`` name runs rlugpu, and ``solver_options`` are those of ``rlugpu.solve`` or of
    SciPy's ``linprog``. With ``warm_start``, a fit begins at the last one's basis.
    """

    _parameter_constraints: ClassVar[dict[str, list[object]]] = _BASE_CONSTRAINTS | {
        "quantile": [*_BASE_CONSTRAINTS["quantile"], "array-like"],
        "solver": [*_BASE_CONSTRAINTS["solver"], StrOptions({"rlugpu"})],
        "warm_start": ["boolean"],
    }

    def __init__(
        self,
        *,
        quantile: ArrayLike = 0.5,
        alpha: float = 1.0,
        fit_intercept: bool = True,
        solver: str = "highs",
        solver_options: Keywords | None = None,
        warm_start: bool = False,
    ) -> None:
        super().__init__(
            quantile=quantile, alpha=alpha, fit_intercept=fit_intercept, solver=solver,
            solver_options=solver_options,
        )  # fmt: skip
        self.warm_start = warm_start

    def fit(self, X: Foreign, y: Foreign, sample_weight: ArrayLike | None = None) -> Self:
        """Fit each quantile. ``X`` is an array, a sparse matrix or a DataFrame."""
        self._validate_params()
        quantiles = _checked_quantiles(self.quantile)
        X, y = validate_data(self, X, y, accept_sparse=["csc", "csr", "coo"], y_numeric=True)
        weights = _check_sample_weight(sample_weight, X, dtype=np.float64, ensure_non_negative=True)
        if not weights.any():
            raise InputError("sample_weight must have an entry that is not zero")
        # The tolerances suit a y that is not far from zero, and the intercept takes up any shift.
        centre = float(np.median(y[weights > 0])) if self.fit_intercept else 0.0
        offsets = _offsets(X, weights) if self.fit_intercept else np.zeros(X.shape[1])
        duals, self.n_iter_ = np.zeros((quantiles.size, X.shape[1] + 1)), 0
        for k, result in self._fits(X, offsets, y.astype(float) - centre, weights, quantiles):
            duals[k, : result.row_duals.size] = result.row_duals
            self.n_iter_ += result.iterations
            if result.status != Status.OPTIMAL:
                message = f"the fit of quantile {quantiles[k]} ended with {result.status}"
                warnings.warn(f"{message} {result.message}".strip(), ConvergenceWarning, 2)
        fitted = duals if np.ndim(self.quantile) else duals[0]
        self.coef_ = fitted[..., :-1]
        self.intercept_ = fitted[..., -1] + centre - self.coef_ @ offsets
        return self

    def score(self, X: Foreign, y: Foreign, sample_weight: ArrayLike | None = None) -> float:
        """R², as in scikit-learn. With several quantiles, the mean of their scores."""
        predictions = self.predict(X)
        columns = predictions.reshape(len(predictions), -1).T
        return float(np.mean([r2_score(y, own, sample_weight=sample_weight) for own in columns]))

    def _fits(
        self, X: Foreign, offsets: Floats, y: Floats, weights: Floats, quantiles: Floats
    ) -> Iterator[tuple[int, Result]]:
        """Yield each quantile's index and result, in rising order, each from the last basis."""
        options, features = translate_options(self.solver_options or {}), X.shape[1]
        A, weights = _rows(X, offsets, self.fit_intercept), weights / weights[weights > 0].mean()
        penalty = self.alpha * weights.sum() * (np.arange(A.shape[0]) < features)
        # A feature far from zero is known only to its last place. A penalty of that size keeps the
        # fit from using the rounding, with coefficients too large for ``predict`` to add up.
        penalty[:features] += np.finfo(float).eps * np.abs(offsets) * np.linalg.norm(weights)
        basis = getattr(self, "_basis", None) if self.warm_start else None
        if basis is not None and (basis.row_status.size, basis.column_status.size) != A.shape:
            basis = None
        for k in np.argsort(quantiles).tolist():
            box = (quantiles[k] - 1) * weights, quantiles[k] * weights
            problem = Problem(y, A, -penalty, penalty, *box, maximize=True)
            start = {"basis": basis} if basis is not None and "start" not in options else {}
            result = solve_unless_interrupted(problem, **start | options)
            basis = result.basis
            yield k, result
        self._basis = basis if self.warm_start else None


def _checked_quantiles(given: ArrayLike) -> Floats:
    quantiles = np.atleast_1d(np.asarray(given, float))
    if quantiles.ndim > 1 or quantiles.size == 0 or not np.all((quantiles > 0) & (quantiles < 1)):
        raise InputError(f"quantile must be between 0 and 1, or a list of such, not {given!r}")
    return quantiles


def _offsets(X: Foreign, weights: Floats) -> Floats:
    """The median of each feature that is far from zero, such as a time stamp, and else zero.

    Such a feature is nearly parallel to the intercept's ones, so every basis is ill-conditioned.
    """
    rows, offsets = np.flatnonzero(weights), np.zeros(X.shape[1])
    if rows.size > _SAMPLE:
        rows = np.random.default_rng(0).choice(rows, _SAMPLE, replace=False)
    if scipy.sparse.issparse(X):  # centring fills a column, so take only those that are half full
        X = scipy.sparse.csr_array(X)
        counts = np.bincount(X.indices, minlength=offsets.size)
        columns = np.flatnonzero(2 * counts > np.count_nonzero(weights))
        sample = X[rows][:, columns].toarray().astype(float)
    else:
        columns, sample = np.arange(offsets.size), X[rows].astype(float)
    medians = np.sort(sample, axis=0)[rows.size // 2]
    deviations = np.sort(np.abs(sample - medians), axis=0)[rows.size // 2]
    # Among values that mostly tie, as in a dummy, the largest deviation is the measure.
    deviations = np.where(deviations > 0, deviations, np.ptp(sample, axis=0))
    offsets[columns] = np.where(np.abs(medians) > _FAR * deviations, medians, 0.0)
    return offsets


def _rows(X: Foreign, offsets: Floats, fit_intercept: bool) -> Foreign:
    """The dual's matrix: X less its offsets, transposed, and a row of ones for the intercept.

    The offsets only subtract multiples of that row from the others, so a basis outlives them.
    """
    ones = np.ones((int(fit_intercept), X.shape[0]))
    if scipy.sparse.issparse(X):
        rows, ones = X.T, scipy.sparse.csr_array(ones)
        if offsets.any():
            rows = rows - scipy.sparse.csr_array(offsets[:, None]) @ ones
        return scipy.sparse.vstack([rows, ones], format="csr")
    return np.vstack([X.T - offsets[:, None] if offsets.any() else X.T, ones])
