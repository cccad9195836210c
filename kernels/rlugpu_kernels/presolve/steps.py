"""The five steps that every reduction is made of, each beside its undo."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.layout import AT_LOWER, AT_UPPER, BASIC, FREE
from rlugpu_kernels.presolve.editing import (
    add_to_entry,
    cut_out,
    difference,
    record,
    set_bounds,
    shift_row,
    touch,
)
from rlugpu_kernels.presolve.records import (
    BOUND,
    DROP,
    END,
    FIX,
    GONE,
    MERGE,
    NO_LINK,
    OTHER,
    OWN,
    SUBSTITUTE,
    TOLERANCE,
    Point,
    PostsolveStack,
    WorkingLp,
)

BY_ITS_DUAL = -1  # as the status of a column whose bounds are equal


@inlined
def _terms(postsolve: PostsolveStack, step: int) -> range:
    return range(int(postsolve.steps[step - 1, END]), int(postsolve.steps[step, END]))


@inlined
def _side_of(dual: float) -> int:
    return AT_UPPER if dual < 0.0 else AT_LOWER


@inlined
def _mirrored(status: int, factor: float) -> int:
    """The status of a multiple of a variable."""
    swaps = (factor < 0.0) & ((status == AT_LOWER) | (status == AT_UPPER))
    return AT_LOWER + AT_UPPER - status if swaps else status


@inlined
def _times(lp: WorkingLp, v: int, factor: float) -> tuple[float, float]:
    """The bounds of a multiple of a variable."""
    one, other = lp.lower[v] * factor, lp.upper[v] * factor
    return (one, other) if factor > 0.0 else (other, one)


@helper
def resting(lower: float, upper: float) -> tuple[int, float]:
    """The status and the value at the bound nearer zero."""
    if abs(upper) < abs(lower):
        return AT_UPPER, upper
    return (AT_LOWER, lower) if lower > -inf else (FREE, 0.0)


@helper
def fix(lp: WorkingLp, postsolve: PostsolveStack, j: int, status: int) -> None:
    step = record(postsolve, FIX, j, status)
    value = 0.0 if status == FREE else lp.upper[j] if status == AT_UPPER else lp.lower[j]
    postsolve.numbers[step, 0], postsolve.numbers[step, 1] = value, lp.cost[j]
    cut_out(lp, postsolve, j)
    for k in _terms(postsolve, step):
        shift_row(lp, int(postsolve.variables[k]), postsolve.terms[k] * value)


@helper
def undo_fix(postsolve: PostsolveStack, step: int, point: Point) -> None:
    j, status = postsolve.steps[step, OWN], int(postsolve.steps[step, OTHER])
    value, dual = (
        (0.0, 0.0) if point.is_ray else (postsolve.numbers[step, 0], postsolve.numbers[step, 1])
    )
    for k in _terms(postsolve, step):
        point.values[postsolve.variables[k]] += postsolve.terms[k] * value
        dual -= postsolve.terms[k] * point.duals[postsolve.variables[k]]
    point.values[j], point.duals[j] = value, dual
    point.status[j] = _side_of(dual) if status == BY_ITS_DUAL else status


@helper
def drop(lp: WorkingLp, postsolve: PostsolveStack, i: int, push: int) -> None:
    """A row that never binds, or that is met only when pushed all the way up (1) or down (-1)."""
    step = record(postsolve, DROP, i, push)
    cut_out(lp, postsolve, i)
    if push:
        for k in _terms(postsolve, step):
            fix(lp, postsolve, int(postsolve.variables[k]), _side_of(-push * postsolve.terms[k]))


@helper
def undo_drop(postsolve: PostsolveStack, step: int, point: Point) -> None:
    """A pushed row takes the least dual that suits its columns; the last to need it is basic."""
    i, push = postsolve.steps[step, OWN], postsolve.steps[step, OTHER]
    value, size, neediest = 0.0, 0.0, -1
    for k in _terms(postsolve, step):
        j = int(postsolve.variables[k])
        value += postsolve.terms[k] * point.values[j]
        if push * point.duals[j] / postsolve.terms[k] > size:
            size, neediest = push * point.duals[j] / postsolve.terms[k], j
    point.values[i], point.duals[i], point.status[i] = value, push * size, BASIC
    if neediest >= 0:
        for k in _terms(postsolve, step):
            point.duals[postsolve.variables[k]] -= postsolve.terms[k] * push * size
        point.status[i], point.status[neediest], point.duals[neediest] = (
            _side_of(push * size),
            BASIC,
            0.0,
        )


@helper
def bound(lp: WorkingLp, postsolve: PostsolveStack, i: int, v: int, factor: float) -> None:
    """A row that is a multiple of a variable gives it its bounds, unless they would cross."""
    lower, upper = _times(lp, i, 1.0 / factor)
    gives_lower, gives_upper = lower > lp.lower[v], upper < lp.upper[v]
    lower, upper = max(lower, lp.lower[v]), min(upper, lp.upper[v])
    if not lower - upper <= TOLERANCE:
        return
    if lower > upper:
        lower = upper = upper if gives_lower else lower
    step = record(postsolve, BOUND, i, v)
    postsolve.numbers[step, 0], postsolve.numbers[step, 1], postsolve.numbers[step, 2] = (
        factor,
        gives_lower,
        gives_upper,
    )
    drop(lp, postsolve, i, 0)
    if gives_lower or gives_upper:
        set_bounds(lp, v, lower, upper)


@helper
def undo_bound(postsolve: PostsolveStack, step: int, point: Point) -> None:
    """A variable that rests on the row's bound becomes basic, and the row tight."""
    i, v, factor = (
        postsolve.steps[step, OWN],
        postsolve.steps[step, OTHER],
        postsolve.numbers[step, 0],
    )
    status = _side_of(point.duals[v]) if point.is_ray else int(point.status[v])
    if (status == AT_LOWER and postsolve.numbers[step, 1]) or (
        status == AT_UPPER and postsolve.numbers[step, 2]
    ):
        point.duals[i], point.status[i] = point.duals[v] / factor, _mirrored(status, factor)
        point.duals[v], point.status[v] = 0.0, BASIC


@helper
def substitute(lp: WorkingLp, postsolve: PostsolveStack, i: int, j: int, pivot: float) -> None:
    """An equation takes a column out of the costs and the other rows, and then absorbs it."""
    step, side, weight = record(postsolve, SUBSTITUTE, i, j), lp.lower[i], lp.cost[j] / pivot
    postsolve.numbers[step, 0], postsolve.numbers[step, 1] = side, weight
    cut_out(lp, postsolve, j)
    for k in _terms(postsolve, step):
        postsolve.terms[k] = 0.0 if postsolve.variables[k] == i else postsolve.terms[k] / pivot
        shift_row(lp, int(postsolve.variables[k]), postsolve.terms[k] * side)
    link = lp.head[i]
    while link != NO_LINK:
        column, entry = int(lp.other[link]), lp.entry[link >> 1]
        lp.cost[column] = difference(lp.cost[column], weight * entry, abs(lp.cost[column]))
        touch(lp, column)
        for k in _terms(postsolve, step):
            if postsolve.terms[k]:
                add_to_entry(lp, int(postsolve.variables[k]), column, -postsolve.terms[k] * entry)
        link = lp.after[link]
    merge(lp, postsolve, i, j, -pivot)


@helper
def undo_substitute(postsolve: PostsolveStack, step: int, point: Point) -> None:
    i = postsolve.steps[step, OWN]
    side, dual = (
        (0.0, 0.0) if point.is_ray else (postsolve.numbers[step, 0], postsolve.numbers[step, 1])
    )
    for k in _terms(postsolve, step):
        point.values[postsolve.variables[k]] += postsolve.terms[k] * side
        dual -= postsolve.terms[k] * point.duals[postsolve.variables[k]]
    point.duals[i] += dual
    point.status[i] = _side_of(point.duals[i])


@helper
def merge(lp: WorkingLp, postsolve: PostsolveStack, host: int, guest: int, factor: float) -> None:
    """The host now stands for itself plus a multiple of a column: nothing tells them apart."""
    step, (lower, upper) = record(postsolve, MERGE, host, guest), _times(lp, guest, factor)
    numbers = postsolve.numbers
    numbers[step, 0], numbers[step, 1], numbers[step, 2] = (
        lp.lower[host],
        lp.upper[host],
        lower,
    )
    numbers[step, 3], numbers[step, 4] = upper, factor
    if lp.length[guest] != GONE:
        cut_out(lp, postsolve, guest)
    set_bounds(lp, host, lp.lower[host] + lower, lp.upper[host] + upper)


@inlined
def _bound_of(postsolve: PostsolveStack, step: int, place: int, point: Point) -> float:
    number = postsolve.numbers[step, place]
    return 0.0 if point.is_ray and abs(number) < inf else number


@helper
def undo_merge(postsolve: PostsolveStack, step: int, point: Point) -> None:
    """If the sum is basic, so is one part: the guest where the host is fixed or out of room."""
    host, guest, factor = (
        postsolve.steps[step, OWN],
        postsolve.steps[step, OTHER],
        postsolve.numbers[step, 4],
    )
    lower, upper = _bound_of(postsolve, step, 0, point), _bound_of(postsolve, step, 1, point)
    least, most = _bound_of(postsolve, step, 2, point), _bound_of(postsolve, step, 3, point)
    total, status = point.values[host], BASIC if point.is_ray else int(point.status[host])
    own, share = resting(least, most)
    if status != BASIC and status != FREE:
        own, share = status, least if status == AT_LOWER else most
    elif status == FREE:
        point.status[host] = resting(lower, upper)[0]
    elif total - share < lower or total - share > upper or lower == upper:
        is_low = total - share < lower
        own, share = BASIC, total - (lower if is_low else upper)
        point.status[host] = AT_LOWER if is_low else AT_UPPER
    point.values[host], point.values[guest] = total - share, share / factor
    point.duals[guest], point.status[guest] = factor * point.duals[host], _mirrored(own, factor)
