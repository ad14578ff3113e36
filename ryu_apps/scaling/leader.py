"""The work of whichever monitor holds the lease: rolling plans out, and making new ones."""

import time

from ryu_apps import green
from ryu_apps.protocol.messages import NewPlan
from ryu_apps.scaling import rollout
from ryu_apps.scaling.children import SolverProcess
from ryu_apps.scaling.failures import RETRY_S, FailureLog
from ryu_apps.scaling.fast import FastTriggers
from ryu_apps.scaling.hook_runner import HookRunner
from ryu_apps.scaling.losses import LossWatch
from ryu_apps.scaling.questions import Question
from ryu_apps.scaling.triggers import Cause, PolicyTriggers, SustainedTriggers, Trigger
from ryu_apps.site import Site
from ryu_apps.store.base import StoreError
from ryu_apps.store.view import View

_LEASE_S = 3.0
_BUSY_POLL_S = 0.04
_IDLE_POLL_S = 0.25


class Leader:
    """Every monitor has one; it works only while it holds the lease.

    Hooks and decisions run beside its loop, so one that hangs does not stop the others.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._shared = site.shared
        self._settings = settings = site.monitor_settings
        self._wake = site.news
        built_in = FastTriggers if settings.fast else SustainedTriggers
        self._triggers = (PolicyTriggers if settings.policy else built_in)(settings)
        self._losses = LossWatch(settings.lost_s)
        self._rollout_failures = FailureLog(site.record)
        self._solver_failures = FailureLog(site.record)
        self._hooks = HookRunner(site, self._rollout_failures, self._wake.ring)
        self._solver = SolverProcess(settings, lambda intent: green.off_thread(intent.encode))
        self._stopwatch: rollout.Stopwatch | None = None
        self._deciding = False
        self._first_call_at: float | None = None  # of the user's policy
        self._leads_until = 0.0
        self._stand_back_until = 0.0

    @property
    def leading(self) -> bool:
        """Whether this controller is sure to hold the lease."""
        return time.monotonic() < self._leads_until

    def start(self) -> None:
        """Start to compete for the lease, and to work when holding it."""
        green.spawn(self._hold_lease)
        green.spawn(self._work)

    def _hold_lease(self) -> None:
        while True:
            asked_at = time.monotonic()
            try:
                if asked_at >= self._stand_back_until:
                    held = self._site.ask(self._shared.store.lease, self._site.name, _LEASE_S)
                    self._leads_until = asked_at + _LEASE_S if held else 0.0
                    if not held and not self._deciding:
                        self._solver.stop()
                        self._first_call_at = None
            except StoreError as error:
                if self._leads_until:
                    self._rollout_failures.report(error)
                self._leads_until = 0.0
            green.sleep(_LEASE_S / 6)

    def _work(self) -> None:
        while True:
            busy = False
            try:
                if self.leading:
                    busy = self._step()
                else:
                    self._losses.reset()
                    self._hooks.forget_progress()
                    self._triggers.on_unsettled(time.monotonic())
            except Exception as error:
                self._losses.reset()
                self._rollout_failures.report(error)
                green.sleep(RETRY_S)
            self._wake.wait(_BUSY_POLL_S if busy else _IDLE_POLL_S)

    def _step(self) -> bool:
        """Act on the present view, and say whether the next is wanted soon."""
        free = not self._deciding  # a decision that ends during the read may outdate the view
        view = self._hooks.store_progress(self._site.ask(View.read, self._shared))
        now, settings = time.monotonic(), self._settings
        self._hooks.process.keep_warm()
        if free and settings.enabled and (settings.policy or view.intent.plan.capacity):
            self._solver.keep_warm()
        if (lost := self._losses.on_view(now, view)) and free and settings.enabled:
            self._losses.reset()
            self._decide(view, Trigger.of_loss(view.intent.plan.network, lost, settings.lost_s))
        steps = rollout.next_steps(view)
        unsettled = bool(steps or view.differences())
        if self._stopwatch and (timed := self._stopwatch.on_view(now, view, settled=not unsettled)):
            self._site.record(timed)
        if unsettled:
            self._roll_out(steps)
            self._triggers.on_unsettled(now)
            return True
        self._rollout_failures.clear()
        wanted = settings.enabled or view.intent.wanted_latency_ms is not None
        if free and wanted and not lost and (trigger := self._triggers.on_view(now, view)):
            self._decide(view, trigger)
        return self._triggers.awaiting_reports

    def _roll_out(self, steps: list[rollout.Step]) -> None:
        if rollout.Stop(self._site.name) in steps:  # it could not record its own stop
            self._leads_until, self._stand_back_until = 0.0, time.monotonic() + 2 * _LEASE_S
            self._site.ask(self._shared.store.resign, self._site.name)
        elif self.leading:
            self._hooks.start(steps)

    def _decide(self, view: View, trigger: Trigger) -> None:
        def work() -> None:
            try:
                self._replan(view, trigger)
                self._solver_failures.clear()
            except Exception as error:
                self._solver_failures.report(error)
                if trigger.cause is not Cause.POLICY:
                    green.sleep(RETRY_S)
            self._deciding = False

        self._deciding = True
        green.spawn(work)

    def _replan(self, view: View, trigger: Trigger) -> None:
        site, intent, started = self._site, view.intent, time.monotonic()
        if trigger.cause is Cause.POLICY and self._first_call_at is None:
            self._first_call_at = started
        question = Question(
            trigger=trigger,
            load={**intent.plan.load, **(trigger.load or view.load)},
            sites=list(site.inventory.sites) if site.settings.launch_command else [],
            time_s=started - (self._first_call_at or started),
        )
        answer = self._solver.ask(intent, question)
        if answer.event is None:
            return
        if answer.intent is None:
            # Sites that a lull cannot spare, such as those kept for the latency bound, are no news.
            if not self._triggers.on_nothing_fits(time.monotonic()) or trigger.cause is Cause.LULL:
                return
        elif self.leading and (
            revision := site.ask(self._shared.swap_intent, answer.intent, intent.revision)
        ):
            site.announce(NewPlan())
            self._triggers.on_unsettled(time.monotonic())
            self._stopwatch = rollout.Stopwatch.after(answer.event, revision, time.monotonic())
            self._wake.ring()
        else:
            return
        deciding_ms = round((time.monotonic() - started) * 1000, 3)
        seeing_ms = round(trigger.seen_for_s * 1000, 3)
        stages = {"seeing_ms": seeing_ms, "deciding_ms": deciding_ms, "duration_ms": deciding_ms}
        site.record(answer.event.model_copy(update=stages))
