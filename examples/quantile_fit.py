"""A band that holds 80% of the data, from three quantile fits on splines."""

import numpy as np
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from rlugpu.plugins.sklearn import QuantileRegressor

# Journey times over a day: two rush hours, in which delays are long and one-sided.
rng = np.random.default_rng(0)
hour = rng.uniform(5, 22, (5000, 1))
rush = np.exp(-((hour - [8, 17.5]) ** 2) / 2).sum(axis=1)
minutes = 20 + 8 * rush + (1 + 4 * rush) * rng.gamma(2, size=5000)

quantiles = [0.1, 0.5, 0.9]
model = make_pipeline(SplineTransformer(n_knots=14), QuantileRegressor(quantile=quantiles, alpha=0))
model.fit(hour, minutes)

below = (minutes[:, None] < model.predict(hour)).mean(axis=0)
print("share of journeys below each curve:", below.round(3))
assert np.allclose(below, quantiles, atol=0.005)

figure, day = Figure(figsize=(6, 3), layout="constrained"), np.linspace(5, 22, 200)[:, None]
axes = figure.add_subplot(xlabel="hour of departure", ylabel="minutes")
axes.plot(hour, minutes, ".", color="silver", markersize=2)
axes.plot(day, model.predict(day), label=[f"{q:.0%}" for q in quantiles])
axes.legend()
figure.savefig("quantile_fit.png")
