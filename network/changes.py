"""The record of what-if changes: how a scenario was made from the one in the user's file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction


@dataclass(frozen=True)
class OneState:
    """The one state for which an analysis answers, where the scenario's links or traffic change.

    Attributes:
        state: The name of the listed state, if there are any.
        likeliest_levels: Whether links that change independently were taken at their likeliest.
        at_peak: The flows that were taken at their peak; None if none has one.
    """

    state: str | None = None
    likeliest_levels: bool = False
    at_peak: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Changes:
    """What all calls of `adjust` have done to a scenario, taken together. No analysis depends on it.

    Capacities, the interference model, radios, channels and ε were set first. Then the links and nodes in `fail`
    failed, which `ended` the flows that served those nodes. Then the rates were multiplied by `scale`, and then by
    `load_scale`, which brought the load to `load`; or only its upper bound, if `load_is_bound` because time ran out.
    `interference` is the model's name, or its entry in a file if it has measured losses. `one_state` is set
    by an analysis that cannot take links or traffic that change, and not by `adjust`.

    `outcome` holds the analysed parts of the scenario that this made. A scenario keeps the record only while it has
    those parts, so that the record cannot outlive a further change by `dataclasses.replace`. It is only for lambdastar
    to read.
    """

    scale: Fraction | None = None
    load: Fraction | None = None
    load_scale: Fraction | None = None
    load_is_bound: bool = False
    epsilon: Fraction | None = None
    interference: str | Mapping[str, object] | None = None
    set_capacity: Mapping[str, Fraction] = field(default_factory=dict)
    radios: int | None = None
    channels: int | None = None
    outcome: tuple[object, ...] = field(default=(), repr=False, compare=False)
    fail: tuple[str, ...] = ()
    ended: tuple[str, ...] = ()
    fading: str | None = None
    at_peak: int | None = None
    in_state: str | None = None
    one_state: OneState | None = None

    @property
    def factor(self) -> Fraction | None:
        """What the rates were multiplied by in all, or None if they were left alone."""
        if self.scale is None or self.load_scale is None:
            return self.scale or self.load_scale
        return self.scale * self.load_scale

    def with_load_as_scale(self) -> "Changes":
        """The record before a change that moves the load. An earlier target no longer holds, but its factor does."""
        return replace(self, scale=self.factor, load=None, load_scale=None, load_is_bound=False)

    def to_options(self) -> dict[str, object]:
        """The record as the `options` of a result have it."""
        not_options = ("outcome", "ended")
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name not in not_options}
