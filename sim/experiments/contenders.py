"""The schedulers of a sweep: what tells each from any other, and what its rows are called."""

import copyreg
import dataclasses
import hashlib
import inspect
import site
import sys
import sysconfig
import uuid
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import count
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from ..policies import SchedulerLike, loaded, scheduler_name

_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Contender:
    """One scheduler of a sweep.

    Attributes:
        scheduler: As it was given, or what its `module:name` names.
        name: What its rows are called.
        fingerprint: Equal only for schedulers that run alike. A built-in one's is made of its name.
        parameters: Those that are short enough to show, as text.
        modules: The modules whose code a machine needs to run it.
        obstacle: Why it cannot be recognised again, if so. Its fingerprint is then one that nothing else will have.
    """

    scheduler: SchedulerLike
    name: str
    fingerprint: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    modules: frozenset[str] = frozenset()
    obstacle: str | None = None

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
    distinct = list({(each.name, each.fingerprint): each for each in map(_identified, schedulers)}.values())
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


def _with_parameters(name: str, parameters: Mapping[str, str]) -> str:
    return f"{name}({', '.join(f'{key}={text}' for key, text in parameters.items())})" if parameters else name


def _identified(scheduler: SchedulerLike) -> Contender:
    scheduler = loaded(scheduler)
    name = scheduler_name(scheduler)
    if isinstance(scheduler, str):
        return Contender(scheduler, name, fingerprint=f"built-in:{name}")
    fingerprint, parameters, obstacle = Fingerprint(), {}, None
    try:
        subject = scheduler() if isinstance(scheduler, type) else scheduler
        name = scheduler_name(subject)  # A class may name each instance as it makes it.
        parameters = {key: text for key, value in _parameters(subject).items() if (text := _short_text(value))}
        fingerprint.add(subject)
    except Exception as error:  # The user's own code runs here, in constructors and in `__reduce__`.
        obstacle = f"{type(error).__name__}: {error}"
    return Contender(
        scheduler,
        name,
        fingerprint=f"unknown:{uuid.uuid4().hex[:16]}" if obstacle else fingerprint.digest,
        parameters=parameters,
        modules=frozenset(fingerprint.modules | _home(scheduler)),
        obstacle=obstacle,
    )


def _home(scheduler: object) -> set[str]:
    """The module that defines a scheduler, even if it is installed here, unless every worker has it."""
    module = getattr(scheduler, "__module__", None) or ""
    is_everywhere = module.partition(".")[0] in ("lambdastar", *sys.stdlib_module_names)
    return {module} if module in sys.modules and not is_everywhere else set()


def _parameters(subject: object) -> dict[str, object]:
    """What a reader would call its parameters. Only names are made from these."""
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


_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...))
_PYTHONS_OWN_ATTRIBUTES = {"_abc_impl", "_is_protocol", "__repr__"}
_PICKLE_PROTOCOL = 4
_IMMUTABLE_TYPE = 1 << 8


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


class Fingerprint:
    """A digest of a user's object: its values, its code, and all that the code names. It is the same in every process.

    A pickle would not do, since it holds only the name of a function, and the members of a set in an order that
    changes. Libraries are known by name alone, and what the code reads from files as it runs is not seen. `add` raises
    whatever pickling would, for a value such as an open file.

    Attributes:
        modules: The user's modules whose code was met.
    """

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._hash = hashlib.sha256()
        self._met: dict[int, tuple[int, object]] = {}  # Holding an object keeps its id from being used again.

    @property
    def digest(self) -> str:
        """Of all that was added."""
        return f"sha256:{self._hash.hexdigest()[:16]}"

    def add(self, value: Any) -> None:
        """Take in a value, and all that it refers to."""
        kind = type(value)
        if kind in _PLAIN:
            self._hash.update(f"{kind.__name__} {hex(value) if kind is int else value!r}\n".encode())
        elif kind is tuple:
            self._add_all("tuple", value)
        elif kind in (set, frozenset):
            self._add_all("set", sorted(map(self._digest_apart, value)))
        elif id(value) in self._met:
            self._add_all("again", [self._met[id(value)][0]])
        else:
            self._met[id(value)] = len(self._met), value
            self._add_all(kind.__name__, self._parts(value))

    def _add_all(self, title: str, parts: Iterable[object]) -> None:
        self._hash.update(f"{title}(".encode())
        for part in parts:
            self.add(part)
        self._hash.update(b")")

    def _digest_apart(self, member: object) -> str:
        """The digest of a set's member, which must not depend on the members before it."""
        apart = Fingerprint()
        apart._met, apart.modules = dict(self._met), self.modules
        apart.add(member)
        return apart.digest

    def _parts(self, value: Any) -> Iterable[object]:
        """What makes up a value that is not plain."""
        if type(value) is list:
            return value
        if type(value) in (dict, MappingProxyType):
            return value.items()  # type: ignore[no-any-return]
        if isinstance(value, ModuleType) or inspect.isgetsetdescriptor(value):
            return [value.__name__]
        if isinstance(value, CodeType):
            signature = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, signature
        if isinstance(value, FunctionType):
            return self._parts_of_function(value)
        if isinstance(value, type):
            return self._parts_of_class(value)
        if isinstance(value, property | cached_property):
            return [value.fget if isinstance(value, property) else value.func]
        if "__wrapped__" in dir(value) and not is_users(type(value).__module__):  # A cache, or a static method.
            return [value.__wrapped__]
        return self._parts_of_instance(value)

    def _parts_of_function(self, function: FunctionType) -> Iterator[object]:
        yield function.__module__, function.__qualname__
        own = self._note_if_users(function.__module__)
        if not own and _is_found_by_name(function):
            return
        code = function.__code__
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        enclosed = [cell.cell_contents for name, cell in cells if name != "__class__"]
        yield code, enclosed, function.__defaults__, function.__kwdefaults__, vars(function)
        if own:
            yield from self._named(function.__globals__, sorted(_names_in(code)), within=())

    def _named(self, namespace: Mapping[str, Any], names: list[str], within: tuple[ModuleType, ...]) -> Iterator[Any]:
        """The variables that code with these names may read, as in `ALPHA` and in `settings.ALPHA`."""
        for name in names:
            if name in namespace and not name.startswith("__"):
                value = namespace[name]
                yield name, value
                if isinstance(value, ModuleType) and value not in within and self._note_if_users(value.__name__):
                    yield from self._named(vars(value), names, (*within, value))

    def _parts_of_class(self, kind: type) -> Iterator[object]:
        yield kind.__module__, kind.__qualname__
        is_built_in = kind.__flags__ & _IMMUTABLE_TYPE
        if is_built_in or (not self._note_if_users(kind.__module__) and _is_found_by_name(kind)):
            return
        yield kind.__bases__
        for name, value in sorted(vars(kind).items()):
            is_users_method = isinstance(value, FunctionType) and is_users(value.__module__)
            if name not in _PYTHONS_OWN_ATTRIBUTES and (is_users_method or not name.startswith("__")):
                yield name, value

    def _parts_of_instance(self, value: Any) -> Iterator[object]:
        """What a copy of it would be made from."""
        kind = type(value)
        yield kind
        if dataclasses.is_dataclass(kind) and kind.__module__.startswith("lambdastar."):  # Not what it has cached.
            yield from (getattr(value, field.name) for field in dataclasses.fields(kind))
            return
        recipe = copyreg.dispatch_table.get(kind, lambda _: value.__reduce_ex__(_PICKLE_PROTOCOL))(value)
        if isinstance(recipe, str):  # The name of something that exists only once.
            yield getattr(value, "__module__", None), recipe
            return
        maker, arguments, *rest = recipe
        state, items, entries = (*rest, None, None, None)[:3]
        if type(state) is dict and all(isinstance(name, str) for name in state):
            state = sorted(state.items())
        contents = [each for each in arguments if each is not kind], state, list(items or ()), list(entries or ())
        yield maker, *contents

    def _note_if_users(self, module: str) -> bool:
        own = is_users(module)
        if own and module in sys.modules:
            self.modules.add(module)
        return own


def _is_found_by_name(value: FunctionType | type) -> bool:
    """A function or a class that a library made on request is not, and so is more than its name."""
    found: object = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return getattr(found, "__func__", found) is value


def _names_in(code: CodeType) -> set[str]:
    """The globals and attributes that code uses, with those of the functions and comprehensions inside it."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_names_in, inner))
