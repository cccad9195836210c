import numpy as np
import pytest
import scipy.sparse as sp

pytest.importorskip("sklearn")

from sklearn import datasets, linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from rlugpu.plugins.sklearn import QuantileRegressor


def loss(model, X, y, weights=None):
    pinball = mean_pinball_loss(y, model.predict(X), sample_weight=weights, alpha=model.quantile)
    return pinball + model.alpha * abs(model.coef_).sum()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_own_checks():
    check_estimator(QuantileRegressor(alpha=0.01))


@pytest.mark.parametrize("seed", range(48))
def test_the_loss_is_scikit_learns_with_ties_dummies_and_mixed_units(seed):
    rng, samples = np.random.default_rng(seed), (8, 60, 300)[seed % 3]
    dummies = np.eye(4)[rng.integers(4, size=samples)]
    X = np.hstack([rng.standard_normal((samples, 6)) * 10.0 ** rng.integers(-2, 4, 6), dummies])
    y = np.round(X @ (rng.standard_normal(10) / X.std(axis=0).clip(0.01))) + 1000 * (seed % 5)
    weights = rng.integers(0, 4, samples) + np.eye(samples)[0] if seed % 2 else None
    X = sp.csr_array(X) if seed % 4 == 0 else X
    settings = {"quantile": rng.uniform(0.05, 0.95), "alpha": rng.choice([0, 0.01, 1])}
    ours, theirs = (
        kind(**settings, fit_intercept=seed % 7 > 0).fit(X, y, weights)
        for kind in (QuantileRegressor, linear_model.QuantileRegressor)
    )
    assert loss(ours, X, y, weights) == pytest.approx(loss(theirs, X, y, weights), abs=1e-9)
    assert (ours.coef_.shape, np.shape(ours.intercept_)) == (theirs.coef_.shape, ())


def test_a_grid_search_over_a_pipeline_on_a_data_frame():
    X, y = datasets.load_diabetes(return_X_y=True, as_frame=True)
    grid = {"quantileregressor__alpha": [0, 0.01, 0.3]}
    ours, theirs = (
        GridSearchCV(make_pipeline(StandardScaler(), kind(quantile=0.61)), grid, cv=3).fit(X, y)
        for kind in (QuantileRegressor, linear_model.QuantileRegressor)
    )
    assert ours.best_params_ == theirs.best_params_
    assert ours.predict(X) == pytest.approx(theirs.predict(X))
    assert list(QuantileRegressor().fit(X, y).feature_names_in_) == list(X.columns)


def test_several_quantiles_and_refits_start_warm():
    X, y = datasets.load_diabetes(return_X_y=True)
    quantiles = [0.513, 0.501, 0.507]
    together = QuantileRegressor(quantile=quantiles, alpha=0).fit(X, y)
    apart = [QuantileRegressor(quantile=q, alpha=0, warm_start=True).fit(X, y) for q in quantiles]
    assert pytest.approx(np.array([own.predict(X) for own in apart])) == together.predict(X).T
    assert together.n_iter_ < sum(own.n_iter_ for own in apart)
    assert apart[0].fit(X, y).n_iter_ == 0
    assert apart[0].fit(X[:50], y[:50]).n_iter_ > 0


def test_options_pass_through_and_bad_input_is_named():
    X, y = datasets.load_diabetes(return_X_y=True)
    with pytest.warns(ConvergenceWarning, match="iteration_limit"):
        QuantileRegressor(alpha=0, solver_options={"iteration_limit": 1}).fit(X, y)
    with pytest.raises(ValueError, match="quantile"):
        QuantileRegressor(quantile=[0.5, 1]).fit(X, y)
    with pytest.raises(ValueError, match="zero"):
        QuantileRegressor().fit(X, y, 0 * y)


def test_several_quantiles_score_as_their_mean():
    X, y = datasets.load_diabetes(return_X_y=True)
    scores = [
        linear_model.QuantileRegressor(quantile=q, alpha=0).fit(X, y).score(X, y, y)
        for q in (0.21, 0.77)
    ]
    both = QuantileRegressor(quantile=[0.21, 0.77], alpha=0).fit(X, y)
    assert both.score(X, y, y) == pytest.approx(np.mean(scores))


@pytest.mark.parametrize("seed", range(16))
def test_large_offsets_change_neither_the_loss_nor_the_work(seed):
    rng = np.random.default_rng(seed)
    offsets = np.r_[rng.choice([-1, 1], 2) * 10.0 ** rng.integers(4, 13, 2), 0, 0]
    X = rng.standard_normal((200, 4)) * (rng.random((200, 4)) < [1, 1, 1, 0.1]) + offsets
    near = X - offsets
    y, weights = near.sum(axis=1) + rng.standard_t(3, 200), rng.integers(0, 3, 200)
    if seed % 4 == 3:  # a feature that repeats another, but for an offset and its rounding
        X = np.c_[X, X[:, 2] + 1e8]
    settings = {"quantile": rng.uniform(0.1, 0.9), "alpha": 0.01 * (seed % 3 == 0)}
    X = sp.csr_array(X) if seed % 2 else X
    ours = QuantileRegressor(**settings, warm_start=True).fit(X, y, weights)
    theirs = linear_model.QuantileRegressor(**settings).fit(near, y, weights)
    assert loss(ours, X, y, weights) == pytest.approx(loss(theirs, near, y, weights), rel=1e-4)
    assert ours.n_iter_ < 100
    assert ours.fit(X, y, weights).n_iter_ == 0
