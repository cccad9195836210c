"""Cutting stock by column generation: a knapsack prices the next cutting pattern."""

import numpy as np
from matplotlib.figure import Figure

import rlugpu

ROLL = 100
widths = np.array([45, 36, 31, 14])
demands = np.array([97, 610, 395, 211])


def best_pattern(prices):
    """The pieces of greatest total price that fit on a roll."""
    best = [np.zeros(widths.size)]
    for room in range(1, ROLL + 1):
        fitting = np.flatnonzero(widths <= room)
        options = [best[room - widths[k]] + np.eye(widths.size)[k] for k in fitting]
        best.append(max([best[-1], *options], key=prices.dot))
    return best[ROLL]


model = rlugpu.Model(rlugpu.Problem(np.ones(4), np.diag(ROLL // widths), row_lower=demands))
while True:
    result = model.solve()
    pattern = best_pattern(result.row_duals)
    if result.row_duals @ pattern <= 1 + 1e-9:
        break
    model.add_columns([1], pattern)

assert abs(result.objective - 452.25) < 1e-6
print(f"{result.objective:g} rolls, from {model.shape[1]} patterns")
figure = Figure(figsize=(5, 3), layout="constrained")
axes = figure.add_subplot(xlabel="width", xlim=(0, ROLL))
for j in np.flatnonzero(result.x > 1e-9):
    kinds = np.repeat(np.arange(4), model.problem.A[:, j].astype(int))
    label, pieces = f"pattern {j}: {result.x[j]:g} rolls", widths[kinds]
    colours = [f"C{kind}" for kind in kinds]
    axes.barh(label, pieces, left=pieces.cumsum() - pieces, color=colours, edgecolor="white")
figure.savefig("cutting_stock.png")
