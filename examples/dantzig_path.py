"""The Dantzig selector's whole path: which of 60 features enter as the tolerance shrinks."""

import numpy as np
from matplotlib.figure import Figure

import rlugpu

rng, samples, features = np.random.default_rng(0), 40, 60
X = rng.standard_normal((samples, features)) / samples**0.5
y = X[:, :4] @ [3, -2, 1.5, 1] + rng.normal(0, 0.05, samples)

# Minimise the sum of |coefficients|, with no feature's correlation with the residual beyond t.
gram, correlations = X.T @ X, X.T @ y
names = [f"{sign}{j}" for sign in "+-" for j in range(features)]
problem = rlugpu.Problem(
    np.ones(2 * features), np.c_[gram, -gram], correlations, correlations, column_names=names
)
path = rlugpu.parametric(problem, row_lower=-1, row_upper=1, t=(abs(correlations).max(), 0.02))

chosen = [name for name, size in zip(names, path.at(0.2).x, strict=True) if size > 0.2]
print(f"{path.t.size} breakpoints; at t = 0.2 the large coefficients are {chosen}")
assert chosen == ["+0", "+2", "+3", "-1"]

figure = Figure(figsize=(6, 4), layout="constrained")
path.plot(axes=figure.subplots(2, sharex=True))
figure.savefig("dantzig_path.png")
