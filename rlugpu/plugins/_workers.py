"""Repeating a registration in joblib's worker processes, which start without it."""

import pickle
import warnings
from collections.abc import Callable

from rlugpu.plugins._shared import Foreign


def repeat_in_workers(register: Callable[[], None]) -> None:
    """Send ``register`` along with each batch of tasks, to be called as the batch is unpickled.

    Workers are reused, so a call as they start would miss later options. Only joblib's own pickler
    is told, so a model that the user saves is not affected.
    """
    try:
        from joblib.externals.loky.backend import reduction
        from joblib.parallel import BatchedCalls
    except ImportError:
        return

    def reduce(batch: Foreign) -> tuple[Foreign, ...]:
        try:
            call = bytes(reduction.dumps(register))
        except (pickle.PickleError, TypeError, AttributeError, RuntimeError) as error:
            # These tasks may have nothing to do with rlugpu, so they must still run.
            warnings.warn(f"rlugpu's options cannot reach joblib's workers: {error}", stacklevel=1)
            return batch.__reduce__()
        return _arrive, (call, *batch.__reduce__())

    reduction.register(BatchedCalls, reduce)


def _arrive(call: bytes, build: Callable[..., object], arguments: tuple[object, ...]) -> object:
    pickle.loads(call)()
    return build(*arguments)
