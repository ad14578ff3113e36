"""When the plan should change. The time and the measured load go in; a reason comes out."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from enum import Enum

from planner.network.model import Network
from planner.plan import Plan
from ryu_apps.events import names
from ryu_apps.scaling.guarantee import share_over_bound
from ryu_apps.settings import MonitorSettings
from ryu_apps.store.records import Intent
from ryu_apps.store.view import View

_SUSTAIN_S = 3.0
_LONGEST_WAIT_S = 60.0


class Cause(Enum):
    """Why the monitor acts."""

    OVERLOAD = "overload"
    LULL = "lull"
    BOUND = "bound"
    LOSS = "loss"
    DELAY = "delay"
    POLICY = "policy"


@dataclass(frozen=True)
class Trigger:
    """A cause, and the same in plain words."""

    cause: Cause
    reason: str
    lost: tuple[str, ...] = ()
    seen_for_s: float = 0.0  # since the condition began
    load: dict[str, float] | None = None  # to plan for, if not the reported rates

    @classmethod
    def of_loss(cls, network: Network, lost: Collection[str], lost_s: float) -> "Trigger":
        """Return the trigger for sites that have been gone for `lost_s`."""
        gone = f"{names(lost, network)} {'has' if len(lost) == 1 else 'have'} been gone"
        return cls(Cause.LOSS, f"{gone} for {lost_s:g} s", tuple(lost), lost_s)


def utilisation(plan: Plan, load: Mapping[str, float]) -> dict[str, float]:
    """Return each site's reserved load as a share of its capacity."""
    return {site: used / plan.capacity_of(site) for site, used in plan.reserved_load(load).items()}


def peak_utilisation(plan: Plan, load: Mapping[str, float]) -> float:
    """Return the fullest site's reserved load as a share of its capacity."""
    return max(utilisation(plan, load).values())


def mean_utilisation(plan: Plan, load: Mapping[str, float], sites: Collection[str]) -> float:
    """Return how full `sites` would be if they shared all the reserved load evenly."""
    capacity = sum(plan.capacity_of(site) for site in sites)
    return sum(plan.reserved_load(load).values()) / capacity if capacity else math.inf


def overload_at(plan: Plan, site: str, share: float) -> str:
    """Say how full a site is."""
    return f"{plan.network.describe(site)} is at {share:.0%} of its capacity"


def _broken_guarantee(plan: Plan, late: float) -> Trigger | None:
    if not late or late <= (guarantee := plan.details["guarantee"])["probability"]:
        return None
    reason = f"{late:.0%} of control traffic takes {guarantee['bound_ms']:g} ms or more"
    return Trigger(Cause.DELAY, f"{reason}, where {guarantee['probability']:.0%} may")


class SustainedTriggers:
    """The deliberate loop: a condition must last `sustain_s`, and `cooldown_s` follows a change."""

    def __init__(self, settings: MonitorSettings) -> None:
        self.awaiting_reports = False  # whether the next view is wanted at once
        self._settings = settings
        self._sustain_s = _SUSTAIN_S if settings.sustain_s is None else settings.sustain_s
        self._cause: Cause | None = None
        self._since = 0.0
        self._quiet_until = -math.inf
        self._failures = 0

    def on_view(self, now: float, view: View) -> Trigger | None:
        """Take the view of a settled system, and return the reason to replan, if there is one."""
        return self.on_sample(now, view.intent, view.load, share_over_bound(view))

    def on_sample(
        self, now: float, intent: Intent, load: Mapping[str, float], late: float = 0.0
    ) -> Trigger | None:
        """Take the load of a settled system, and return the reason to replan, if there is one.

        `late` is the share of control traffic that is over an in-band plan's bound on delay.
        """
        trigger = self._condition(intent, load) or _broken_guarantee(intent.plan, late)
        cause = trigger.cause if trigger else None
        self._note(now, cause)
        if cause is Cause.BOUND:
            return trigger  # an operator's order, not a measurement that may be noise
        if now < self._quiet_until or now - self._since < self._sustain_s:
            return None
        return trigger and replace(trigger, seen_for_s=now - self._since, load=dict(load))

    def on_unsettled(self, now: float) -> None:
        """Note that switches are moving, so that the rates say little."""
        self._cause = None
        self._quiet_until = now + self._settings.cooldown_s

    def on_nothing_fits(self, now: float) -> bool:
        """Wait ever longer before the next try, and say whether this failure is news."""
        self._failures += 1
        wait_s = max(self._settings.cooldown_s, 1.0) * 2 ** min(self._failures - 1, 8)
        self._quiet_until = now + min(wait_s, _LONGEST_WAIT_S)
        return self._failures == 1

    def _note(self, now: float, cause: Cause | None) -> None:
        if cause is not self._cause:
            self._cause, self._since, self._failures = cause, now, 0

    def _overload(self, intent: Intent, load: Mapping[str, float]) -> Trigger | None:
        site, share = max(utilisation(intent.plan, load).items(), key=lambda item: item[1])
        if share <= self._settings.high:
            return None
        return Trigger(Cause.OVERLOAD, overload_at(intent.plan, site, share))

    def _condition(self, intent: Intent, load: Mapping[str, float]) -> Trigger | None:
        plan = intent.plan
        if intent.wanted_latency_ms is not None:
            return Trigger(
                Cause.BOUND, f"the latency bound is now {intent.wanted_latency_ms:.3g} ms"
            )
        if overload := self._overload(intent, load):
            return overload
        if intent.added:
            rest = [site for site in plan.controllers if site != intent.added[-1]]
            share = mean_utilisation(plan, load, rest)
            if share < self._settings.retire_below:
                return Trigger(Cause.LULL, f"one controller fewer would be only {share:.0%} full")
        return None


class PolicyTriggers(SustainedTriggers):
    """A user's policy is asked at every look. Only the operator's bound goes before it."""

    def on_view(self, now: float, view: View) -> Trigger | None:
        """Return the reason to ask the solver."""
        if view.intent.wanted_latency_ms is not None:
            return super().on_view(now, view)
        return Trigger(Cause.POLICY, "the policy asks for a change")
