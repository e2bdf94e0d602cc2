"""What programs can rely on: the public names with their parameters and attributes, and the commands' flags."""

import dataclasses
import enum
import inspect

import lambdastar as ls
from lambdastar import testing
from lambdastar.cli.main import lambdastar as command_line


def public_surface():
    names = {f"{module.__name__}.{name}": getattr(module, name) for module in (ls, testing) for name in module.__all__}
    commands = {name: command_line.get_command(None, name) for name in command_line.list_commands(None)}
    return {
        "names": {name: _describe(value) for name, value in names.items()},
        "flags": {name: _flags(command) for name, command in commands.items()},
    }


def _describe(value):
    if not inspect.isclass(value):
        return {"parameters": _parameters(value)}
    if issubclass(value, enum.Enum):
        return {"members": {member.name: member.value for member in value}}
    own_classes = [parent for parent in value.__mro__ if parent.__module__.startswith("lambdastar")]
    attributes = {name for parent in own_classes for name in vars(parent) if not name.startswith("_")}
    if dataclasses.is_dataclass(value):
        attributes |= {field.name for field in dataclasses.fields(value) if not field.name.startswith("_")}
    methods = [name for name in sorted(attributes) if inspect.isfunction(getattr(value, name, None))]
    described = {
        "attributes": sorted(attributes),
        "methods": {name: _parameters(getattr(value, name)) for name in methods},
    }
    if issubclass(value, Exception):
        return described | {"parents": [parent.__name__ for parent in value.__mro__[1:]]}
    return described | {"parameters": _parameters(value)}


def _parameters(function):
    """Each parameter as 'name', 'name=' if it has a default, or 'name=default' if that is a plain value."""
    found = {"positional": [], "keyword": []}
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        text = parameter.name
        if parameter.default is not parameter.empty:
            is_plain = isinstance(parameter.default, str | int | float | None)
            text += f"={parameter.default!r}" if is_plain else "="
        found["keyword" if parameter.kind is parameter.KEYWORD_ONLY else "positional"].append(text)
    return found


def _flags(command):
    spellings = (flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts))
    return sorted(flag for flag in spellings if flag.startswith("-"))


def stepped_run():
    """A seeded run of `Simulator`, slot by slot."""
    simulator = ls.Simulator(ls.read_scenario("mixed.yaml"), "hq-mws", seed=3)
    slots = (simulator.step() for _ in range(60))
    return [" ".join(f"{link}:{len(packets)}" for link, packets in slot.sent.items()) for slot in slots]
