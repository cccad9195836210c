"""The five steps that every reduction is made of, each beside its undo."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.layout import AT_LOWER, AT_UPPER, BASIC, FREE
from rlugpu_kernels.presolve import editing
from rlugpu_kernels.presolve import records as rec
from rlugpu_kernels.presolve.records import Point, PostsolveStack, WorkingLp

BY_ITS_DUAL = -1  # as a fixed column's status: the sign of its reduced cost picks the bound


@inlined
def _terms(postsolve: PostsolveStack, step: int) -> range:
    return range(int(postsolve.steps[step - 1, rec.END]), int(postsolve.steps[step, rec.END]))


@inlined
def _side_of(dual: float) -> int:
    return AT_UPPER if dual < 0.0 else AT_LOWER


@inlined
def _mirrored(status: int, factor: float) -> int:
    """The status of a multiple of a variable."""
    swaps = (factor < 0.0) & ((status == AT_LOWER) | (status == AT_UPPER))
    return AT_LOWER + AT_UPPER - status if swaps else status


@inlined
def _scaled_bounds(lp: WorkingLp, v: int, factor: float) -> tuple[float, float]:
    """The bounds of a multiple of a variable."""
    one, other = lp.lower[v] * factor, lp.upper[v] * factor
    return (one, other) if factor > 0.0 else (other, one)


@helper
def nearest_bound(lower: float, upper: float) -> tuple[int, float]:
    """A nonbasic variable's status and value: at the bound nearer zero, or FREE at zero."""
    if abs(upper) < abs(lower):
        return AT_UPPER, upper
    return (AT_LOWER, lower) if lower > -inf else (FREE, 0.0)


@inlined
def _value_and_cost(postsolve: PostsolveStack, step: int, point: Point) -> tuple[float, float]:
    return (0.0, 0.0) if point.is_ray else (postsolve.numbers[step, 0], postsolve.numbers[step, 1])


@helper
def fix(lp: WorkingLp, postsolve: PostsolveStack, j: int, status: int) -> None:
    step = editing.push_step(postsolve, rec.FIX, j, status)
    value = 0.0 if status == FREE else lp.upper[j] if status == AT_UPPER else lp.lower[j]
    postsolve.numbers[step, 0], postsolve.numbers[step, 1] = value, lp.cost[j]
    editing.cut_out(lp, postsolve, j)
    for k in _terms(postsolve, step):
        editing.shift_row(lp, int(postsolve.variables[k]), postsolve.terms[k] * value)


@helper
def undo_fix(postsolve: PostsolveStack, step: int, point: Point) -> None:
    j, status = postsolve.steps[step, rec.OWN], int(postsolve.steps[step, rec.OTHER])
    value, dual = _value_and_cost(postsolve, step, point)
    for k in _terms(postsolve, step):
        point.values[postsolve.variables[k]] += postsolve.terms[k] * value
        dual -= postsolve.terms[k] * point.duals[postsolve.variables[k]]
    point.values[j], point.duals[j] = value, dual
    point.status[j] = _side_of(dual) if status == BY_ITS_DUAL else status


@helper
def drop(lp: WorkingLp, postsolve: PostsolveStack, i: int, push: int) -> None:
    """Remove a redundant row (``push`` 0), or one that forces its activity up (1) or down (-1)."""
    step = editing.push_step(postsolve, rec.DROP, i, push)
    editing.cut_out(lp, postsolve, i)
    if push:
        for k in _terms(postsolve, step):
            fix(lp, postsolve, int(postsolve.variables[k]), _side_of(-push * postsolve.terms[k]))


@helper
def undo_drop(postsolve: PostsolveStack, step: int, point: Point) -> None:
    """A forcing row takes the least dual that its columns allow; the one that sets it is basic."""
    i, push = postsolve.steps[step, rec.OWN], postsolve.steps[step, rec.OTHER]
    value, magnitude, binding = 0.0, 0.0, -1
    for k in _terms(postsolve, step):
        j = int(postsolve.variables[k])
        value += postsolve.terms[k] * point.values[j]
        if push * point.duals[j] / postsolve.terms[k] > magnitude:
            magnitude, binding = push * point.duals[j] / postsolve.terms[k], j
    point.values[i], point.duals[i], point.status[i] = value, push * magnitude, BASIC
    if binding >= 0:
        for k in _terms(postsolve, step):
            point.duals[postsolve.variables[k]] -= postsolve.terms[k] * push * magnitude
        point.status[i] = _side_of(push * magnitude)
        point.status[binding], point.duals[binding] = BASIC, 0.0


@helper
def bound(lp: WorkingLp, postsolve: PostsolveStack, i: int, v: int, factor: float) -> None:
    """Turn row i, which is ``factor`` times variable v, into bounds on v, unless they cross."""
    lower, upper = _scaled_bounds(lp, i, 1.0 / factor)
    gives_lower, gives_upper = lower > lp.lower[v], upper < lp.upper[v]
    lower, upper = max(lower, lp.lower[v]), min(upper, lp.upper[v])
    if not lower - upper <= rec.TOLERANCE:
        return
    if lower > upper:
        lower = upper = upper if gives_lower else lower
    step = editing.push_step(postsolve, rec.BOUND, i, v)
    postsolve.numbers[step, 0] = factor
    postsolve.numbers[step, 1], postsolve.numbers[step, 2] = gives_lower, gives_upper
    drop(lp, postsolve, i, 0)
    if gives_lower or gives_upper:
        editing.set_bounds(lp, v, lower, upper)


@helper
def undo_bound(postsolve: PostsolveStack, step: int, point: Point) -> None:
    """A variable that is nonbasic at a bound from the row becomes basic, and the row tight."""
    i, v = postsolve.steps[step, rec.OWN], postsolve.steps[step, rec.OTHER]
    factor = postsolve.numbers[step, 0]
    gave_lower, gave_upper = postsolve.numbers[step, 1], postsolve.numbers[step, 2]
    status = _side_of(point.duals[v]) if point.is_ray else int(point.status[v])
    if (status == AT_LOWER and gave_lower) or (status == AT_UPPER and gave_upper):
        point.duals[i], point.status[i] = point.duals[v] / factor, _mirrored(status, factor)
        point.duals[v], point.status[v] = 0.0, BASIC


@helper
def substitute(lp: WorkingLp, postsolve: PostsolveStack, i: int, j: int, pivot: float) -> None:
    """Eliminate column j from the costs and other rows by equation i, then merge it as a slack."""
    step = editing.push_step(postsolve, rec.SUBSTITUTE, i, j)
    side, weight = lp.lower[i], lp.cost[j] / pivot
    postsolve.numbers[step, 0], postsolve.numbers[step, 1] = side, weight
    editing.cut_out(lp, postsolve, j)
    for k in _terms(postsolve, step):
        postsolve.terms[k] = 0.0 if postsolve.variables[k] == i else postsolve.terms[k] / pivot
        editing.shift_row(lp, int(postsolve.variables[k]), postsolve.terms[k] * side)
    link = lp.head[i]
    while link != rec.NO_LINK:
        column, entry = int(lp.other[link]), lp.entry[link >> 1]
        lp.cost[column] = editing.difference(lp.cost[column], weight * entry, abs(lp.cost[column]))
        editing.touch(lp, column)
        for k in _terms(postsolve, step):
            if postsolve.terms[k]:
                row = int(postsolve.variables[k])
                editing.add_to_entry(lp, row, column, -postsolve.terms[k] * entry)
        link = lp.after[link]
    merge(lp, postsolve, i, j, -pivot)


@helper
def undo_substitute(postsolve: PostsolveStack, step: int, point: Point) -> None:
    i = postsolve.steps[step, rec.OWN]
    side, dual = _value_and_cost(postsolve, step, point)
    for k in _terms(postsolve, step):
        point.values[postsolve.variables[k]] += postsolve.terms[k] * side
        dual -= postsolve.terms[k] * point.duals[postsolve.variables[k]]
    point.duals[i] += dual
    point.status[i] = _side_of(point.duals[i])


@helper
def merge(lp: WorkingLp, postsolve: PostsolveStack, host: int, guest: int, factor: float) -> None:
    """Remove column ``guest``. Variable ``host`` then stands for ``host + factor * guest``."""
    step = editing.push_step(postsolve, rec.MERGE, host, guest)
    lower, upper = _scaled_bounds(lp, guest, factor)
    numbers = postsolve.numbers
    numbers[step, 0], numbers[step, 1] = lp.lower[host], lp.upper[host]
    numbers[step, 2], numbers[step, 3], numbers[step, 4] = lower, upper, factor
    if lp.length[guest] != rec.GONE:
        editing.cut_out(lp, postsolve, guest)
    editing.set_bounds(lp, host, lp.lower[host] + lower, lp.upper[host] + upper)


@inlined
def _bound_of(postsolve: PostsolveStack, step: int, place: int, point: Point) -> float:
    number = postsolve.numbers[step, place]
    return 0.0 if point.is_ray and abs(number) < inf else number


@helper
def undo_merge(postsolve: PostsolveStack, step: int, point: Point) -> None:
    """Split the sum. If it is basic, so is the host, or the guest if the host is at a bound."""
    host, guest = postsolve.steps[step, rec.OWN], postsolve.steps[step, rec.OTHER]
    factor = postsolve.numbers[step, 4]
    lower, upper = _bound_of(postsolve, step, 0, point), _bound_of(postsolve, step, 1, point)
    least, most = _bound_of(postsolve, step, 2, point), _bound_of(postsolve, step, 3, point)
    total, status = point.values[host], BASIC if point.is_ray else int(point.status[host])
    own, part = nearest_bound(least, most)
    if status != BASIC and status != FREE:
        own, part = status, least if status == AT_LOWER else most
    elif status == FREE:
        point.status[host] = nearest_bound(lower, upper)[0]
    elif total - part < lower or total - part > upper or lower == upper:
        is_low = total - part < lower
        own, part = BASIC, total - (lower if is_low else upper)
        point.status[host] = AT_LOWER if is_low else AT_UPPER
    point.values[host], point.values[guest] = total - part, part / factor
    point.duals[guest], point.status[guest] = factor * point.duals[host], _mirrored(own, factor)
