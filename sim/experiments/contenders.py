"""The schedulers of a sweep: what tells each from any other, and what its rows are called."""

import dataclasses
import inspect
import sys
import uuid
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from numbers import Number

from ..policies import SchedulerLike, loaded, scheduler_name
from .fingerprint import Fingerprint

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
