"""The worst that any few failures do to a plan."""

import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, combinations
from numbers import Integral, Real
from typing import Any

import numpy as np

from planner.check.damage import Damage, Effect, Failure
from planner.check.graph import Floats, Part
from planner.check.limits import exceeds
from planner.check.screening import Detours, Screen
from planner.errors import InputError
from planner.plan import Plan

KINDS = ("controllers", "links", "nodes")
_PROGRESS_S = 0.1


@dataclass(frozen=True)
class Worst:
    """A measure's worst value, and a smallest failure that causes it: empty if it takes none."""

    value: float
    failure: tuple[Part, ...]


@dataclass(frozen=True)
class WorstCases:
    """The worst of each measure over some failures.

    Attributes
    ----------
    latency_ms
        From a switch to the controller that serves it.
    load, overload
        The packet-ins a second that one controller serves, and those beyond its capacity.
    stranded
        Working switches that reach none of their controllers.
    """

    latency_ms: Worst
    load: Worst
    overload: Worst
    stranded: Worst

    def to_dict(self) -> dict[str, Any]:
        """Return the cases as plain data."""
        return {
            name: {
                "value": worst.value,
                "failure": [{"kind": kind, "nodes": list(ids)} for kind, ids in worst.failure],
            }
            for name, worst in vars(self).items()
        }


@dataclass(frozen=True)
class FailureReport:
    """The worst cases over all failures, and over those of one kind alone.

    They hold for the `examined` failures, which are fewer than `total` if the work ended early.
    """

    worst: WorstCases
    by_kind: Mapping[str, WorstCases]
    examined: int
    total: int
    interrupted: bool

    @property
    def complete(self) -> bool:
        """Whether every failure was examined."""
        return self.examined == self.total

    @property
    def harmed(self) -> bool:
        """Whether a switch was found stranded, or a controller overloaded."""
        return self.worst.stranded.value > 0 or self.worst.overload.value > 0

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain data."""
        return {
            "examined": self.examined,
            "total": self.total,
            "complete": self.complete,
            "interrupted": self.interrupted,
            "worst": self.worst.to_dict(),
            "by_kind": {kind: cases.to_dict() for kind, cases in self.by_kind.items()},
        }


def check_failures(
    plan: Plan,
    *,
    failures: int = 1,
    kinds: Collection[str] = KINDS,
    time_limit_s: float = 60,
    on_progress: Callable[[int, int], None] | None = None,
) -> FailureReport:
    """Examine every failure of up to `failures` parts of the given kinds, smallest first.

    A switch goes to its first planned controller that is alive and reachable. A failed node takes
    its links, its controller and its own switch with it. The time limit or Ctrl-C ends the work
    with a report that is not `complete`. `on_progress` hears the failures examined, and the total.

    Examples
    --------
    >>> from wanhelm import assign, load_network
    >>> plan = assign(load_network("Sprint"), sites=["0", "6"])
    >>> report = check_failures(plan, failures=2, kinds=["controllers"])
    >>> report.examined, report.worst.stranded.value
    (3, 11)
    """
    _check_arguments(plan, failures, kinds, time_limit_s)
    search = _Search(plan, kinds, time.perf_counter() + time_limit_s)
    sizes = range(1, min(failures, len(search.kind_of)) + 1)
    total, interrupted = sum(math.comb(len(search.kind_of), size) for size in sizes), False
    search.on_progress = lambda: on_progress(search.examined, total) if on_progress else None
    try:
        for size in sizes:
            search.examine(size)
    except KeyboardInterrupt:
        interrupted = True
    except TimeoutError:
        pass
    parts = search.damage.parts
    by_kind = {kind: record.cases(parts) for kind, record in search.records.items()}
    return FailureReport(search.overall.cases(parts), by_kind, search.examined, total, interrupted)


class _Search:
    """Measures each single failure. A larger one is measured only if it could set a record."""

    def __init__(self, plan: Plan, kinds: Collection[str], end_s: float) -> None:
        self.damage, self.examined = Damage(plan), 0
        self.on_progress: Callable[[], None] = lambda: None
        named = ((place, f"{part.kind}s") for place, part in enumerate(self.damage.parts))
        self.kind_of = {place: kind for place, kind in named if kind in kinds}
        self.overall = _Record(self.damage.effect(()))
        self.records = {kind: _Record(self.damage.effect(())) for kind in KINDS if kind in kinds}
        self._places = {k: [p for p, own in self.kind_of.items() if own == k] for k in self.records}
        self._allowed = np.array(list(self.kind_of), dtype=np.intp)
        self._alone_ms: dict[int, float] = {}
        self._end_s, self._told_s = end_s, -math.inf

    def examine(self, size: int) -> None:
        """Go through the failures of so many parts."""
        if size == 1:
            for part in self.kind_of:
                self._alone_ms[part] = self._measure((part,)).latency_ms
                self.examined += 1
            return
        # The slowest come first, since early records leave less to measure.
        parts = sorted(list(self.kind_of)[:-1], key=lambda part: -self._alone_ms[part])
        for failure in (tuple(sorted(chosen)) for chosen in combinations(parts, size - 1)):
            self._tick()
            # Controllers alone lengthen no path.
            plain = set(self.records) == {"controllers"}
            detours = np.zeros(len(self.damage.parts)) if plain else self._detours.under(failure)
            for part in Screen(self.damage, failure).suspects(
                detours, partial(self._worst, failure)
            ):
                self._measure((*failure, part))
            self.examined += int((self._allowed > failure[-1]).sum())

    @cached_property
    def _detours(self) -> Detours:
        return Detours(self.damage.graph, self._tick)

    def _worst(self, failure: Failure) -> Floats:
        """Return the records that the failure would have to pass with each further part."""
        worst = np.full((len(self.damage.parts), len(Effect._fields)), np.inf)
        worst[self._allowed] = self.overall.values
        if (kind := self.kind_of[failure[0]]) == self.kind_of[failure[-1]]:
            worst[self._places[kind]] = self.records[kind].values
        return worst

    def _measure(self, failure: Failure) -> Effect:
        self._tick()
        self.overall.note(effect := self.damage.effect(failure), failure)
        if self.kind_of[failure[0]] == self.kind_of[failure[-1]]:  # the parts are in order of kind
            self.records[self.kind_of[failure[0]]].note(effect, failure)
        return effect

    def _tick(self) -> None:
        if (now := time.perf_counter()) >= self._end_s:
            raise TimeoutError
        if now - self._told_s >= _PROGRESS_S:
            self._told_s = now
            self.on_progress()


class _Record:
    """Keeps the first failure that reaches each measure's worst value."""

    def __init__(self, intact: Effect) -> None:
        self._worst: list[tuple[float, Failure]] = [(value, ()) for value in intact]

    @property
    def values(self) -> list[float]:
        return [value for value, _ in self._worst]

    def note(self, effect: Effect, failure: Failure) -> None:
        for k, value in enumerate(effect):
            if value > self._worst[k][0] and exceeds(value, self._worst[k][0]):
                self._worst[k] = (value, failure)

    def cases(self, parts: Sequence[Part]) -> WorstCases:
        return WorstCases(
            *(Worst(value, tuple(parts[k] for k in failure)) for value, failure in self._worst)
        )


def _check_arguments(plan: Plan, failures: object, kinds: Collection[str], limit_s: object) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"expected a plan, not a {type(plan).__name__}; make or read one")
    if isinstance(failures, bool) or not isinstance(failures, Integral) or int(failures) < 1:
        raise InputError(f"the failures must be a whole number of at least 1, not {failures!r}")
    if not isinstance(limit_s, Real) or not float(limit_s) > 0:
        raise InputError(f"the time limit must be a number above 0, not {limit_s!r}")
    if isinstance(kinds, str) or not isinstance(kinds, Collection) or not kinds:
        raise InputError(f"list one or more kinds of failure from {', '.join(KINDS)}")
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f'no kind of failure "{kind}"; choose from {", ".join(KINDS)}')
    strays = {*plan.controllers, *plan.assignment} - plan.network.index.keys()
    strays |= set(chain.from_iterable(plan.assignment.values())) - set(plan.controllers)
    if strays:
        raise InputError(f'the plan has no node or controller "{min(strays)}"; see check_plan')
