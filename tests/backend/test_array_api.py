"""Code above the backends asks of an array namespace only what the array API standard has."""

import functools
import re

import array_api_strict

from rlugpu._backend.interface import Namespace
from tests.reference import ROOT


def test_the_namespace_is_part_of_the_standard():
    names = {*vars(Namespace), *Namespace.__annotations__}
    assert not [name for name in names if name[0] != "_" and not hasattr(array_api_strict, name)]


def test_every_use_of_it_is_in_the_standard():
    source = "".join(path.read_text() for path in (ROOT / "rlugpu").rglob("*.py"))
    used = set(re.findall(r"\b_?xp\.([a-z_0-9]+(?:\.[a-z_]+)?)", source))
    assert len(used) > 10
    for name in used:
        functools.reduce(getattr, name.split("."), array_api_strict)
