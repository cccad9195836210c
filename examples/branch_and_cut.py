"""A travelling salesman's tour by branch and cut: subtour cuts as rows, branches as bounds."""

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import rlugpu

n = 30
cities = np.random.default_rng(3).random((n, 2))
a, b = np.triu_indices(n, 1)  # a column for each road
lengths = np.linalg.norm(cities[a] - cities[b], axis=1)
meets = (np.arange(n)[:, None] == a) | (np.arange(n)[:, None] == b)
model = rlugpu.Model(rlugpu.Problem(lengths, meets, row_lower=2, row_upper=2, upper=1))


def solve_with_cuts():
    """Make every group of cities that is cut off join the others by two roads."""
    while (result := model.solve()).status == "optimal":
        used = result.x > 1e-6
        count, group = connected_components(coo_array((result.x[used], (a[used], b[used])), (n, n)))
        if count == 1:
            break
        model.add_rows([(group[a] == g) != (group[b] == g) for g in range(count)], lower=2)
    return result


best, tour, nodes = np.inf, None, 0
waiting = [(model.snapshot(), [], 0)]
while waiting:
    parent, road, value = waiting.pop()
    model.restore(parent)
    model.set_bounds(road, value, value)
    result, nodes = solve_with_cuts(), nodes + 1
    if result.status == "optimal" and result.objective < best - 1e-9:
        fractions = np.minimum(result.x, 1 - result.x)
        if fractions.max() < 1e-6:
            best, tour = result.objective, result.x > 0.5
        else:
            waiting += [(model.snapshot(), fractions.argmax(), value) for value in (0, 1)]

assert tour.sum() == n
print(f"a shortest tour of length {best:.4f}, proved with {nodes} nodes")
figure = Figure(figsize=(3.5, 3), layout="constrained")
axes = figure.add_subplot(aspect="equal", xticks=[], yticks=[])
axes.plot(*np.transpose([cities[a[tour]], cities[b[tour]]], (2, 0, 1)), "o-", color="C0")
figure.savefig("branch_and_cut.png")
