"""What the commands print with."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rlugpu._errors import DeviceError, InputError

USER_ERRORS = (InputError, MemoryError, DeviceError, OSError)


def cause(error: BaseException) -> str:
    return f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else str(error)


def say(text: str) -> None:
    print(f"rlugpu: {text}", file=sys.stderr, flush=True)


def show(text: object) -> None:
    """To standard output, whatever its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(str(text).encode(encoding, "backslashreplace").decode(encoding), flush=True)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                say("compiling the kernels; this happens on the first run only")

        def on_end(self, _: object) -> None:
            """Nothing more to say."""

    with event.install_listener("numba:compile", Announcer()):
        yield
