"""Kelley's method: minimise a convex function by adding one tangent plane at a time."""

import numpy as np
from matplotlib.figure import Figure

import rlugpu

n = 10
rng = np.random.default_rng(0)
root, centre = rng.standard_normal((2 * n, n)), rng.uniform(-0.5, 0.5, n)


def value_and_slope(x):
    residual = root @ (x - centre)
    return 1 + residual @ residual, 2 * root.T @ residual


# The columns are x, in a box, and the height t of the model, which is minimised.
box = np.r_[np.ones(n), np.inf]
model = rlugpu.Model(rlugpu.Problem(np.r_[np.zeros(n), 1], lower=-box, upper=box))
x, best, gaps = np.zeros(n), np.inf, [np.inf]
while gaps[-1] > 1e-5:
    value, slope = value_and_slope(x)
    model.add_rows(np.r_[slope, -1], upper=slope @ x - value)
    result = model.solve()
    x, best = result.x[:n], min(best, value)
    gaps.append(best - result.objective)

assert abs(best - 1) <= 1e-5
print(f"minimum {best:.5f} after {model.shape[0]} cuts")
figure = Figure(figsize=(5, 3), layout="constrained")
figure.add_subplot(xlabel="cuts", ylabel="best value - lower bound").semilogy(gaps)
figure.savefig("cutting_planes.png")
