"""Whole small problems, each on a full tableau that stays in the cache.

The dual simplex reaches feasibility under shifted costs, and the primal then optimises the true
ones. Nothing here is trusted: an answer counts only once ``small_proofs`` has certified it.

``tableau`` has a row for each basic variable, then the true and the shifted reduced costs.
``fields`` is indexed by slot, the m basic ones first, except that SCALE is indexed by variable.
Column j is variable j, and row i is variable n + i. ``primal`` and ``dual`` are the tolerances.
"""

from math import inf

from numpy import int64

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.jit.simd import fma, load, power_of_two, splat, store, total
from rlugpu_kernels.layout import FAR, INFEASIBLE, OPTIMAL, UNBOUNDED, Floats, Integers, ReadOnly

LOW, HIGH, NOW, OWNER, SCALE = range(5)  # bounds, value, variable in the slot, scale factor
Choice = tuple[int, int, float]  # a pivot: the leaving slot, the entering position, and a sign
Ending = tuple[int, int, int, float]  # the status, the pivot count, and the slot and sign of a ray


@helper
def _load_slack_basis(matrix: Floats, tableau: Floats, fields: Floats) -> bool:
    """Load the slack basis, equilibrated. False if the columns' scales differ too much."""
    (m, n), scale, is_scaled = matrix.shape, fields[SCALE], True
    for v in range(m + n):
        fields[OWNER, v], scale[v] = n + v if v < m else v - m, 0.0
    for i in range(m):
        largest = 0.0
        for j in range(n):
            largest = max(largest, abs(matrix[i, j]))
        scale[n + i] = power_of_two(largest) if largest > 1e-300 else 1.0
        factor = 1.0 / scale[n + i]
        for j in range(n):
            tableau[i, j] = matrix[i, j] * factor
            scale[j] = max(scale[j], abs(tableau[i, j]))
    for j in range(n):
        is_scaled &= not 0.0 < scale[j] < at.SMALL_SPREAD
        scale[j] = 1.0 / power_of_two(scale[j]) if scale[j] > 1e-300 else 1.0
    for i in range(m):
        for j in range(n):
            tableau[i, j] *= scale[j]
    return is_scaled


@helper
def _initialise(cost: Floats, sign: float, tableau: Floats, fields: Floats) -> tuple[float, float]:
    """Compute reduced costs and values, nonbasics at their bounds; return the two tolerances.

    No variable starts at a far bound, where it would swamp the others. Only a pivot moves it there.
    """
    m, n = tableau.shape[0] - 2, cost.size
    duals, low, high, now = tableau[m], fields[LOW], fields[HIGH], fields[NOW]
    cost_size = bound_size = 0.0
    for slot in range(m + n - 1, -1, -1):
        v = int(fields[OWNER, slot])
        scaled_cost = sign * cost[v] * fields[SCALE, v] if v < n else 0.0
        cost_size = max(cost_size, abs(scaled_cost))
        for bound in (abs(low[slot]), abs(high[slot])):
            bound_size = max(bound_size, bound if bound < FAR else 0.0)
        if slot >= m:
            duals[slot - m] = scaled_cost
        elif scaled_cost != 0.0:
            for j in range(n):
                duals[j] += scaled_cost * tableau[slot, j]
    for j in range(n):
        lower, upper = low[m + j], high[m + j]
        up = upper < FAR and (duals[j] < 0.0 or lower <= -FAR)
        now[m + j] = upper if up else lower if lower > -FAR else 0.0
        shifted = abs(duals[j]) + 1e-6 * (cost_size or 1.0) * (1.0 + (j * 0.618 - int(j * 0.618)))
        tableau[m + 1, j] = -shifted if up else shifted if lower > -FAR else 0.0
    for i in range(m):
        value = 0.0
        for j in range(n):
            value += tableau[i, j] * now[m + j]
        now[i] = value
    primal = at.SMALL_TOLERANCE * min(bound_size or 1.0, 1.0)
    return primal, at.SMALL_TOLERANCE * min(cost_size, 1.0)


@inlined
def _exchange(tableau: Floats, fields: Floats, q: int, k: int, bound: float) -> None:
    """Move nonbasic ``k`` until slot ``q`` is at ``bound``; pivot, unless q = m + k (a flip)."""
    m, now, pitch = tableau.shape[0] - 2, fields[NOW], tableau.strides[0]
    step = (bound - now[q]) / (tableau[q, k] if q < m else 1.0)
    for i in range(m):
        now[i] += step * tableau[i, k]
    now[m + k] += step
    now[q] = bound
    if q >= m:
        return
    first, reciprocal = int64(tableau.ctypes.data), 1.0 / tableau[q, k]
    row = first + q * pitch
    for j in range(0, pitch, 32):
        store(row + j, fma(load(row + j), splat(-reciprocal), splat(0.0)))
    tableau[q, k] = reciprocal
    for i in range(m + 2):
        entry = tableau[i, k]
        if entry != 0.0 and i != q:
            target, factor = first + i * pitch, splat(entry)
            for j in range(0, pitch, 32):
                store(target + j, fma(load(row + j), factor, load(target + j)))
            tableau[i, k] = entry * reciprocal
    for field in range(SCALE):
        fields[field, q], fields[field, m + k] = fields[field, m + k], fields[field, q]


@inlined
def _squared_norm(tableau: Floats, i: int) -> float:
    row, squares = int64(tableau.ctypes.data) + i * tableau.strides[0], splat(0.0)
    for j in range(0, tableau.strides[0], 32):
        squares = fma(load(row + j), load(row + j), squares)
    return total(squares)


@inlined
def _dual_choice(tableau: Floats, fields: Floats, n: int, primal: float, dual: float) -> Choice:
    """Steepest edge, then Harris's test; -1 for none. The sign is the leaving variable's move."""
    m, low, high, now = tableau.shape[0] - 2, fields[LOW], fields[HIGH], fields[NOW]
    q, k, best = -1, -1, -1.0
    for i in range(m):
        violation = max(low[i] - now[i], now[i] - high[i])
        if violation > primal:
            merit = violation * violation / (1.0 + _squared_norm(tableau, i))
            if merit > best:
                q, best = i, merit
    if q < 0:
        return q, k, 0.0
    sense, reach, best = 1.0 if now[q] < low[q] else -1.0, inf, 0.0
    for turn in range(2):
        for j in range(n):
            rate = sense * tableau[q, j]
            movable = now[m + j] < high[m + j] if rate > 0.0 else now[m + j] > low[m + j]
            if movable and abs(rate) > at.SMALL_PIVOT:
                ratio = tableau[m + 1, j] / rate
                if turn == 0:
                    reach = min(reach, max(ratio, 0.0) + dual / abs(rate))
                elif ratio <= reach and abs(rate) > best:
                    k, best = j, abs(rate)
    return q, k, sense


@inlined
def _primal_choice(tableau: Floats, fields: Floats, n: int, primal: float, dual: float) -> Choice:
    """Dantzig's rule, then Harris's test; -1 for none. The sign is the entering variable's move."""
    m, low, high, now = tableau.shape[0] - 2, fields[LOW], fields[HIGH], fields[NOW]
    q, k, best = -1, -1, dual
    for j in range(n):
        movable = now[m + j] < high[m + j] if tableau[m, j] < 0.0 else now[m + j] > low[m + j]
        if movable and abs(tableau[m, j]) > best:
            k, best = j, abs(tableau[m, j])
    if k < 0:
        return q, k, 0.0
    sense, best = 1.0 if tableau[m, k] < 0.0 else -1.0, 0.0
    span = high[m + k] - now[m + k] if sense > 0.0 else now[m + k] - low[m + k]
    reach = span
    for turn in range(2):
        for i in range(m):
            rate = sense * tableau[i, k]
            if abs(rate) > at.SMALL_PIVOT:
                ratio = ((high[i] if rate > 0.0 else low[i]) - now[i]) / rate
                if turn == 0:
                    reach = min(reach, max(ratio + primal / abs(rate), 0.0))
                elif ratio <= reach < span and abs(rate) > best:
                    q, best = i, abs(rate)
    return m + k if q < 0 and span < inf else q, k, sense


@helper
def _iterate(tableau: Floats, fields: Floats, n: int, primal: float, dual: float) -> Ending:
    m, feasible = tableau.shape[0] - 2, False
    for pivots in range(20 + 10 * (m + n)):
        q, k, sense = -1, -1, 0.0
        if not feasible:
            q, k, sense = _dual_choice(tableau, fields, n, primal, dual)
            feasible = q < 0
            if k < 0 <= q:
                return INFEASIBLE, pivots, q, sense
        rises = sense < 0.0
        if feasible:
            q, k, sense = _primal_choice(tableau, fields, n, primal, dual)
            if q < 0:
                return OPTIMAL if k < 0 else UNBOUNDED, pivots, m + k, sense
            rises = sense * (tableau[q, k] if q < m else 1.0) > 0.0
        _exchange(tableau, fields, q, k, fields[HIGH if rises else LOW, q])
    return at.UNSOLVED, 0, 0, 0.0


@helper
def _report(
    tableau: Floats, fields: Floats, ending: Ending, values: Floats, ray: Floats, marks: Integers
) -> None:
    """Write one problem's unscaled values, ray and marks, as ``solve_small`` describes them."""
    m, (outcome, pivots, ray_slot, sense) = tableau.shape[0] - 2, ending
    n = values.size - m
    for slot in range(m + n):
        v, now, dual = int(fields[OWNER, slot]), fields[NOW, slot], 0.0
        part, marks[v] = sense * (slot == ray_slot), at.BASIC
        if slot >= m:
            dual, low, high = tableau[m, slot - m], fields[LOW, slot], fields[HIGH, slot]
            up = now == high and (low < high or dual < 0.0)
            marks[v] = at.AT_UPPER if up else at.AT_LOWER if now == low else at.FREE
        if outcome == INFEASIBLE and slot >= m:
            part = -sense * tableau[ray_slot, slot - m]
        elif outcome == UNBOUNDED and slot < m:
            part = sense * tableau[slot, ray_slot - m]
        scale, part = fields[SCALE, v], part if abs(part) > 1e-13 else 0.0
        values[v], ray[v] = (now * scale, part * scale) if v < n else (dual / scale, part / scale)
    marks[m + n], marks[m + n + 1] = outcome, pivots


@helper
def _refine_ray(matrix: Floats, tableau: Floats, fields: Floats, outcome: int, ray: Floats) -> None:
    """One step of iterative refinement: the certificate allows a ray only its own rounding."""
    (m, n), scale = matrix.shape, fields[SCALE]
    if outcome == UNBOUNDED:
        for k in range(n):
            row = int(fields[OWNER, m + k])
            if row >= n:
                residual = ray[row] * scale[row] * scale[row]  # _report divided it by the scale
                for j in range(n):
                    residual -= matrix[row - n, j] * ray[j]
                for q in range(m):
                    v = int(fields[OWNER, q])
                    if v < n and ray[v] != 0.0:
                        ray[v] += tableau[q, k] * residual * scale[v] / scale[row]
        return
    for q in range(m):
        column = int(fields[OWNER, q])
        if column < n:
            residual = -ray[column] / (scale[column] * scale[column])
            for i in range(m):
                residual -= matrix[i, column] * ray[n + i]
            for k in range(n):
                v = int(fields[OWNER, m + k])
                if v >= n and ray[v] != 0.0:
                    ray[v] += tableau[q, k] * residual * scale[column] / scale[v]


@kernel
def solve_small(
    matrices: ReadOnly,
    costs: ReadOnly,
    lowers: ReadOnly,
    uppers: ReadOnly,
    row_lowers: ReadOnly,
    row_uppers: ReadOnly,
    sign: float,
    tableau: Floats,
    fields: Floats,
    values: Floats,
    rays: Floats,
    marks: Integers,
) -> None:
    """Minimise ``sign`` times each problem's cost. An argument of length one is shared by all.

    A problem's ``values`` are x and then y, its ``rays`` a direction and then Farkas multipliers,
    and its ``marks`` the basis statuses, its status and its pivot count. ``tableau`` starts as
    zeros, with rows a multiple of four long. With a shared matrix, each problem starts from the
    previous basis, while that saves pivots over the last cold start and rounding has not built up.
    """
    m, n = matrices.shape[1:]
    credit = cold_pivots = age = 0  # pivots that warm starts saved; of the cold start; since it
    for b in range(values.shape[0]):
        cold = matrices.shape[0] > 1 or credit <= 0 or age > 4 * (m + n)
        if cold and not _load_slack_basis(matrices[min(b, len(matrices) - 1)], tableau, fields):
            marks[b, m + n], marks[b, m + n + 1], credit = at.UNSOLVED, 0, 0
            continue
        columns = lowers[min(b, len(lowers) - 1)], uppers[min(b, len(uppers) - 1)]
        rows = row_lowers[min(b, len(row_lowers) - 1)], row_uppers[min(b, len(row_uppers) - 1)]
        for slot in range(m + n):
            v = int(fields[OWNER, slot])
            factor = 1.0 / fields[SCALE, v]
            fields[LOW, slot] = factor * (columns[0][v] if v < n else rows[0][v - n])
            fields[HIGH, slot] = factor * (columns[1][v] if v < n else rows[1][v - n])
        primal, dual = _initialise(costs[min(b, len(costs) - 1)], sign, tableau, fields)
        ending = _iterate(tableau, fields, n, primal, dual)
        _report(tableau, fields, ending, values[b], rays[b], marks[b])
        if ending[0] == INFEASIBLE or ending[0] == UNBOUNDED:
            _refine_ray(matrices[min(b, len(matrices) - 1)], tableau, fields, ending[0], rays[b])
        if cold:
            credit, cold_pivots, age = 0, ending[1], 0
        credit += cold_pivots - (0 if cold else ending[1])
        credit, age = credit * (ending[0] != at.UNSOLVED), age + ending[1]
