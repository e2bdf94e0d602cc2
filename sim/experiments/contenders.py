"""The schedulers of a sweep: what tells each from any other, and what its rows are called."""

import dataclasses
import hashlib
import inspect
import json
import site
import sys
import sysconfig
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from numbers import Number
from pathlib import Path

from ...base.answer import jsonable
from ..policies import Policy, SchedulerLike, loaded, policy_of

_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Contender:
    """One scheduler of a sweep.

    Attributes:
        scheduler: As it was given, or what its `module:name` names.
        name: What its rows are called.
        identity: What a sweep's file knows it by. That of a built-in scheduler or a policy says all that it does. That
            of a user's code is made of its name and `parameters` alone, and so stays the same when the code is edited.
        parameters: Those that are short enough to show, as text.
    """

    scheduler: SchedulerLike
    name: str
    identity: str
    parameters: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_code(self) -> bool:
        """Whether it is a user's code, of which nobody but the user can say that it still does what it did."""
        return not isinstance(self.scheduler, str | Policy)

    def free_name(self, taken: Container[str]) -> str:
        """Its name; or if that is taken, its name with its parameters, or with a number."""
        return next(name for name in self._names() if name not in taken)

    def _names(self) -> Iterator[str]:
        yield self.name
        if self.parameters and not self.name.endswith(")"):
            yield _with_parameters(self.name, self.parameters)
        yield from (f"{self.name}#{number}" for number in count(2))


def contenders(schedulers: Sequence[SchedulerLike]) -> list[Contender]:
    """Each scheduler once, in order. Those that share a name get the parameters in which they differ added to it."""
    distinct = _distinct(schedulers)
    taken = {each.name for each in distinct if isinstance(each.scheduler, str)}
    named = []
    for each in distinct:
        if not isinstance(each.scheduler, str):
            namesakes = [other.parameters for other in distinct if other.name == each.name]
            own = {key: text for key, text in each.parameters.items() if any(o.get(key) != text for o in namesakes)}
            each = replace(each, name=_with_parameters(each.name, own))
            each = replace(each, name=replace(each, parameters={}).free_name(taken))
            taken.add(each.name)
        named.append(each)
    return named


def _distinct(schedulers: Sequence[SchedulerLike]) -> list[Contender]:
    """Each scheduler once. Users' objects that look alike may still differ, so they are numbered in their order."""
    found: dict[str, Contender] = {}
    look_alikes: Counter[str] = Counter()
    each_object_once = {id(each): each for each in map(loaded, schedulers)}.values()
    for each in map(_identified, each_object_once):
        if each.is_code:
            look_alikes[each.identity] += 1
            each = replace(each, identity=f"{each.identity}:{look_alikes[each.identity]}")
        found[each.identity] = each
    return list(found.values())


def _identified(scheduler: SchedulerLike) -> Contender:
    policy = policy_of(scheduler)
    if isinstance(scheduler, str):
        return Contender(scheduler, policy.name, identity=f"built-in:{policy.name}")
    parameters = {}
    with suppress(ValueError):  # A compiled function may have no signature, and an enclosed variable no value yet.
        subject = policy.given or policy.instance
        parameters = {key: text for key, value in _parameters(subject).items() if (text := _short_text(value))}
    identity = f"policy:{digest(policy.options)}" if policy.given else f"code:{digest([policy.name, parameters])}"
    return Contender(scheduler, policy.name, identity, parameters)


def digest(value: object) -> str:
    """A short text that differs for values whose JSON differs."""
    return "sha256:" + hashlib.sha256(json.dumps(jsonable(value), sort_keys=True).encode()).hexdigest()[:16]


def _with_parameters(name: str, parameters: Mapping[str, str]) -> str:
    return f"{name}({', '.join(f'{key}={text}' for key, text in parameters.items())})" if parameters else name


def _parameters(subject: object) -> dict[str, object]:
    """What a reader would call its parameters."""
    if isinstance(subject, partial):
        return dict(zip(inspect.signature(subject.func).parameters, subject.args, strict=False)) | subject.keywords
    if inspect.isfunction(subject):
        defaults = {key: each.default for key, each in inspect.signature(subject).parameters.items()}
        cells = zip(subject.__code__.co_freevars, subject.__closure__ or (), strict=True)
        return defaults | {key: cell.cell_contents for key, cell in cells}
    if inspect.ismethod(subject):
        return _parameters(subject.__self__)
    if dataclasses.is_dataclass(subject):
        attributes = {each.name: getattr(subject, each.name, None) for each in dataclasses.fields(subject)}
    else:
        attributes = getattr(subject, "__dict__", {})
    return {key.lstrip("_"): value for key, value in attributes.items() if key != "name"}


def _short_text(value: object) -> str | None:
    is_simple = value is None or isinstance(value, Number | str)
    return str(value) if is_simple and len(str(value)) <= _LONGEST_VALUE else None


def modules_to_send(named: Sequence[Contender]) -> set[str]:
    """The modules that another machine may lack: the user's own, and those that define these schedulers."""
    homes = {getattr(each.scheduler, "__module__", None) for each in named if each.is_code}
    return {
        name
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in ("lambdastar", *sys.stdlib_module_names)
        and (name in homes or is_users(name))
        and str(getattr(module, "__file__", None)).endswith(".py")  # Compiled code cannot be sent.
        and module.__name__ == name
    }


def is_users(module: str | None) -> bool:
    """Whether a module is the user's own, and no part of Python, of an installed library or of this package."""
    if (module or "").partition(".")[0] in ("lambdastar", *sys.builtin_module_names):
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    if module == "__main__" or file is None:  # A notebook's code has no file.
        return True
    libraries = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not (is_installed or any(Path(file).is_relative_to(folder) for folder in libraries))
