"""The command line. The exit code is 0 for a certified status, 1 for any other, 2 for bad input.

It may import any folder but ``plugins``.
"""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from rlugpu._cli.arguments import parser
from rlugpu._cli.console import USER_ERRORS, cause, say


def main(arguments: Sequence[str] | None = None) -> int:
    given = vars(parser().parse_args(arguments))
    module, command = given.pop("command").split(".")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            return getattr(importlib.import_module(f"rlugpu._cli.{module}"), command)(**given)
    except BrokenPipeError:  # redirect, or Python's last flush of stdout would fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except USER_ERRORS as error:
        say(f"error: {cause(error)}")
        return 2
    except KeyboardInterrupt:
        say("interrupted")
        return 1
