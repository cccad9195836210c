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

from rlugpu._api.linprog import translate_options
from rlugpu._batch.many import solve_unless_interrupted
from rlugpu._errors import InputError
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status
from rlugpu.plugins._shared import Foreign, Keywords, require
from rlugpu_kernels.layout import Floats

require("sklearn")

from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils._param_validation import StrOptions
from sklearn.utils.validation import _check_sample_weight, validate_data

__all__ = ["QuantileRegressor"]

_BASE_CONSTRAINTS = linear_model.QuantileRegressor._parameter_constraints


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
        duals, self.n_iter_ = np.zeros((quantiles.size, X.shape[1] + 1)), 0
        for k, result in self._fits(X, y.astype(float) - centre, weights, quantiles):
            duals[k, : result.row_duals.size] = result.row_duals
            self.n_iter_ += result.iterations
            if result.status != Status.OPTIMAL:
                message = f"the fit of quantile {quantiles[k]} ended with {result.status}"
                warnings.warn(f"{message} {result.message}".strip(), ConvergenceWarning, 2)
        fitted = duals if np.ndim(self.quantile) else duals[0]
        self.coef_, self.intercept_ = fitted[..., :-1], fitted[..., -1] + centre
        return self

    def _fits(
        self, X: Foreign, y: Floats, weights: Floats, quantiles: Floats
    ) -> Iterator[tuple[int, Result]]:
        """Yield each quantile's index and result, in rising order, each from the last basis."""
        options, features = translate_options(self.solver_options or {}), X.shape[1]
        A, weights = _rows(X, self.fit_intercept), weights / weights[weights > 0].mean()
        penalty = self.alpha * weights.sum() * (np.arange(A.shape[0]) < features)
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


def _rows(X: Foreign, fit_intercept: bool) -> Foreign:
    """The dual's matrix: X transposed, and a row of ones for the intercept."""
    ones = np.ones((int(fit_intercept), X.shape[0]))
    if scipy.sparse.issparse(X):
        return scipy.sparse.vstack([X.T, scipy.sparse.csr_array(ones)], format="csr")
    return np.vstack([X.T, ones])
