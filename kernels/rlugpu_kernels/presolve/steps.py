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
    Draft,
    Point,
    Trail,
)

BY_ITS_DUAL = -1  # as the status of a column whose bounds are equal


@inlined
def _terms(trail: Trail, step: int) -> range:
    return range(int(trail.steps[step - 1, END]), int(trail.steps[step, END]))


@inlined
def _side_of(dual: float) -> int:
    return AT_UPPER if dual < 0.0 else AT_LOWER


@inlined
def _mirrored(status: int, factor: float) -> int:
    """The status of a multiple of a variable."""
    swaps = (factor < 0.0) & ((status == AT_LOWER) | (status == AT_UPPER))
    return AT_LOWER + AT_UPPER - status if swaps else status


@inlined
def _times(draft: Draft, v: int, factor: float) -> tuple[float, float]:
    """The bounds of a multiple of a variable."""
    one, other = draft.lower[v] * factor, draft.upper[v] * factor
    return (one, other) if factor > 0.0 else (other, one)


@helper
def resting(lower: float, upper: float) -> tuple[int, float]:
    """The status and the value at the bound nearer zero."""
    if abs(upper) < abs(lower):
        return AT_UPPER, upper
    return (AT_LOWER, lower) if lower > -inf else (FREE, 0.0)


@helper
def fix(draft: Draft, trail: Trail, j: int, status: int) -> None:
    step = record(trail, FIX, j, status)
    value = 0.0 if status == FREE else draft.upper[j] if status == AT_UPPER else draft.lower[j]
    trail.numbers[step, 0], trail.numbers[step, 1] = value, draft.cost[j]
    cut_out(draft, trail, j)
    for k in _terms(trail, step):
        shift_row(draft, int(trail.variables[k]), trail.terms[k] * value)


@helper
def undo_fix(trail: Trail, step: int, point: Point) -> None:
    j, status = trail.steps[step, OWN], int(trail.steps[step, OTHER])
    value, dual = (0.0, 0.0) if point.is_ray else (trail.numbers[step, 0], trail.numbers[step, 1])
    for k in _terms(trail, step):
        point.values[trail.variables[k]] += trail.terms[k] * value
        dual -= trail.terms[k] * point.duals[trail.variables[k]]
    point.values[j], point.duals[j] = value, dual
    point.status[j] = _side_of(dual) if status == BY_ITS_DUAL else status


@helper
def drop(draft: Draft, trail: Trail, i: int, push: int) -> None:
    """A row that never binds, or that is met only when pushed all the way up (1) or down (-1)."""
    step = record(trail, DROP, i, push)
    cut_out(draft, trail, i)
    if push:
        for k in _terms(trail, step):
            fix(draft, trail, int(trail.variables[k]), _side_of(-push * trail.terms[k]))


@helper
def undo_drop(trail: Trail, step: int, point: Point) -> None:
    """A pushed row takes the least dual that suits its columns; the last to need it is basic."""
    i, push = trail.steps[step, OWN], trail.steps[step, OTHER]
    value, size, neediest = 0.0, 0.0, -1
    for k in _terms(trail, step):
        j = int(trail.variables[k])
        value += trail.terms[k] * point.values[j]
        if push * point.duals[j] / trail.terms[k] > size:
            size, neediest = push * point.duals[j] / trail.terms[k], j
    point.values[i], point.duals[i], point.status[i] = value, push * size, BASIC
    if neediest >= 0:
        for k in _terms(trail, step):
            point.duals[trail.variables[k]] -= trail.terms[k] * push * size
        point.status[i], point.status[neediest], point.duals[neediest] = (
            _side_of(push * size),
            BASIC,
            0.0,
        )


@helper
def bound(draft: Draft, trail: Trail, i: int, v: int, factor: float) -> None:
    """A row that is a multiple of a variable gives it its bounds, unless they would cross."""
    lower, upper = _times(draft, i, 1.0 / factor)
    gives_lower, gives_upper = lower > draft.lower[v], upper < draft.upper[v]
    lower, upper = max(lower, draft.lower[v]), min(upper, draft.upper[v])
    if not lower - upper <= TOLERANCE:
        return
    if lower > upper:
        lower = upper = upper if gives_lower else lower
    step = record(trail, BOUND, i, v)
    trail.numbers[step, 0], trail.numbers[step, 1], trail.numbers[step, 2] = (
        factor,
        gives_lower,
        gives_upper,
    )
    drop(draft, trail, i, 0)
    if gives_lower or gives_upper:
        set_bounds(draft, v, lower, upper)


@helper
def undo_bound(trail: Trail, step: int, point: Point) -> None:
    """A variable that rests on the row's bound becomes basic, and the row tight."""
    i, v, factor = trail.steps[step, OWN], trail.steps[step, OTHER], trail.numbers[step, 0]
    status = _side_of(point.duals[v]) if point.is_ray else int(point.status[v])
    if (status == AT_LOWER and trail.numbers[step, 1]) or (
        status == AT_UPPER and trail.numbers[step, 2]
    ):
        point.duals[i], point.status[i] = point.duals[v] / factor, _mirrored(status, factor)
        point.duals[v], point.status[v] = 0.0, BASIC


@helper
def substitute(draft: Draft, trail: Trail, i: int, j: int, pivot: float) -> None:
    """An equation takes a column out of the costs and the other rows, and then absorbs it."""
    step, side, weight = record(trail, SUBSTITUTE, i, j), draft.lower[i], draft.cost[j] / pivot
    trail.numbers[step, 0], trail.numbers[step, 1] = side, weight
    cut_out(draft, trail, j)
    for k in _terms(trail, step):
        trail.terms[k] = 0.0 if trail.variables[k] == i else trail.terms[k] / pivot
        shift_row(draft, int(trail.variables[k]), trail.terms[k] * side)
    link = draft.head[i]
    while link != NO_LINK:
        column, entry = int(draft.other[link]), draft.entry[link >> 1]
        draft.cost[column] = difference(draft.cost[column], weight * entry, abs(draft.cost[column]))
        touch(draft, column)
        for k in _terms(trail, step):
            if trail.terms[k]:
                add_to_entry(draft, int(trail.variables[k]), column, -trail.terms[k] * entry)
        link = draft.after[link]
    merge(draft, trail, i, j, -pivot)


@helper
def undo_substitute(trail: Trail, step: int, point: Point) -> None:
    i = trail.steps[step, OWN]
    side, dual = (0.0, 0.0) if point.is_ray else (trail.numbers[step, 0], trail.numbers[step, 1])
    for k in _terms(trail, step):
        point.values[trail.variables[k]] += trail.terms[k] * side
        dual -= trail.terms[k] * point.duals[trail.variables[k]]
    point.duals[i] += dual
    point.status[i] = _side_of(point.duals[i])


@helper
def merge(draft: Draft, trail: Trail, host: int, guest: int, factor: float) -> None:
    """The host now stands for itself plus a multiple of a column: nothing tells them apart."""
    step, (lower, upper) = record(trail, MERGE, host, guest), _times(draft, guest, factor)
    numbers = trail.numbers
    numbers[step, 0], numbers[step, 1], numbers[step, 2] = (
        draft.lower[host],
        draft.upper[host],
        lower,
    )
    numbers[step, 3], numbers[step, 4] = upper, factor
    if draft.length[guest] != GONE:
        cut_out(draft, trail, guest)
    set_bounds(draft, host, draft.lower[host] + lower, draft.upper[host] + upper)


@inlined
def _bound_of(trail: Trail, step: int, place: int, point: Point) -> float:
    number = trail.numbers[step, place]
    return 0.0 if point.is_ray and abs(number) < inf else number


@helper
def undo_merge(trail: Trail, step: int, point: Point) -> None:
    """If the sum is basic, so is one part: the guest where the host is fixed or out of room."""
    host, guest, factor = trail.steps[step, OWN], trail.steps[step, OTHER], trail.numbers[step, 4]
    lower, upper = _bound_of(trail, step, 0, point), _bound_of(trail, step, 1, point)
    least, most = _bound_of(trail, step, 2, point), _bound_of(trail, step, 3, point)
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
