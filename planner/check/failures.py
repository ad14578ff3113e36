"""The worst that any few failures do to a plan."""

import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from numbers import Integral, Real
from typing import Any

from planner.check.damage import Damage, Effect, Part
from planner.check.limits import exceeds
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
    started = told = time.perf_counter()
    damage = Damage(plan, failures)
    kind_of = {k: kind for k, p in enumerate(damage.parts) if (kind := f"{p.kind}s") in kinds}
    sizes = range(1, min(failures, len(kind_of)) + 1)
    total = sum(math.comb(len(kind_of), size) for size in sizes)
    overall = _Record(damage.effect(()))
    records = {kind: _Record(damage.effect(())) for kind in KINDS if kind in kinds}
    examined, interrupted = 0, False
    try:
        for failure in chain.from_iterable(combinations(kind_of, size) for size in sizes):
            if (now := time.perf_counter()) - started >= time_limit_s:
                break
            if on_progress and (not examined or now - told >= _PROGRESS_S):
                on_progress(examined, total)
                told = now
            effect = damage.effect(failure)
            overall.note(effect, failure)
            if kind_of[failure[0]] == kind_of[failure[-1]]:  # the parts are in order of kind
                records[kind_of[failure[0]]].note(effect, failure)
            examined += 1
    except KeyboardInterrupt:
        interrupted = True
    by_kind = {kind: record.cases(damage.parts) for kind, record in records.items()}
    return FailureReport(overall.cases(damage.parts), by_kind, examined, total, interrupted)


class _Record:
    """Keeps the first failure that reaches each measure's worst value."""

    def __init__(self, intact: Effect) -> None:
        self._worst: list[tuple[float, tuple[int, ...]]] = [(value, ()) for value in intact]

    def note(self, effect: Effect, failure: tuple[int, ...]) -> None:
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
