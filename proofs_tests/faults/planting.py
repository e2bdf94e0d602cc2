"""What a fault is, and how it is planted: by replacing one named function, method or table in the running process.

Compiled code is never a target, since numba would serve the sound kernel from its cache, or keep the faulty one there.
A kernel gets its fault through the arrays that it is given. A process that a test starts has no fault.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import pytest


class Fault(NamedTuple):
    target: str
    """`module:name` or `module:Class.name`, within `lambdastar`."""
    change: Callable[[Any], Any]
    """From what is there to what replaces it."""
    judge: str
    """The file under `proofs_tests` whose tests must catch it."""


def plant(fault: Fault, patch: pytest.MonkeyPatch) -> None:
    """A function is replaced for all who have imported it, if the target is the module that defines it."""
    module, _, path = fault.target.partition(":")
    class_name, _, name = path.rpartition(".")
    home = import_module(f"lambdastar.{module}")
    owners = [getattr(home, class_name) if class_name else home]
    original = vars(owners[0])[name]
    assert not hasattr(original, "py_func"), f"{fault.target} is compiled"
    if not class_name and getattr(original, "__module__", None) == home.__name__:
        ours = [each for key, each in sys.modules.items() if key.partition(".")[0] == "lambdastar"]
        owners = [each for each in ours if vars(each).get(name) is original]
    faulty = property(fault.change(original.fget)) if isinstance(original, property) else fault.change(original)
    for owner in owners:
        patch.setattr(owner, name, faulty)


def around(function):
    """Call this in the target's place, with the sound target before its arguments."""
    return lambda sound: lambda *arguments, **named: function(sound, *arguments, **named)


def instead(function):
    """Call this in the target's place."""
    return lambda sound: function


def on_result(function):
    """Pass the target's result through this."""
    return around(lambda sound, *arguments, **named: function(sound(*arguments, **named)))


def sets(attribute, value):
    """After a method has run, give an attribute of its object the value that this makes from the sound one."""

    def call(sound, self, *arguments, **named):
        sound(self, *arguments, **named)
        setattr(self, attribute, value(getattr(self, attribute)))

    return around(call)
