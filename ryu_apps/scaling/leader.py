"""The work of whichever monitor holds the lease: rolling plans out, and making new ones."""

import contextlib
import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Sequence

from ryu_apps import green
from ryu_apps.events import Error, Event
from ryu_apps.scaling import rollout
from ryu_apps.scaling.guarantee import share_over_bound
from ryu_apps.scaling.losses import LossWatch
from ryu_apps.scaling.policy import Cause, ScalingPolicy, Trigger
from ryu_apps.site import Site
from ryu_apps.store.base import StoreError
from ryu_apps.store.view import View

_LEASE_S = 3.0
_ROLLOUT_POLL_S = 0.05
_IDLE_POLL_S = 0.25
_HOOK_TIMEOUT_S = 30.0
_RETRY_S = 2.0
# A launcher may confine a running controller to one core. Its children should not crowd that core.
_FIRST_CORES = os.sched_getaffinity(0)
# Not `-m`, which would let a folder named planner in the working directory pass for ours.
_SOLVER = [
    sys.executable,
    "-c",
    "import sys; del sys.path[0]; import ryu_apps.scaling.replan as r; r.main()",
]


class CommandError(Exception):
    """A hook or the solver failed."""


class Leader:
    """Every monitor has one; it works only while it holds the lease."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._shared = site.shared
        self._policy = ScalingPolicy(site.monitor_settings)
        self._losses = LossWatch(site.monitor_settings.lost_s)
        self._leads_until = 0.0
        self._stand_back_until = 0.0
        self._last_error = ""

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
            except StoreError:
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
                    self._policy.on_unsettled(time.monotonic())
            except StoreError:
                self._losses.reset()
                green.sleep(_RETRY_S)
            except CommandError as error:
                if str(error) != self._last_error:
                    self._site.record(Error(reason=str(error)))
                self._last_error = str(error)
                green.sleep(_RETRY_S)
            green.sleep(_ROLLOUT_POLL_S if busy else _IDLE_POLL_S)

    def _step(self) -> bool:
        view = self._site.ask(View.read, self._shared)
        if lost := self._losses.on_view(time.monotonic(), view):
            self._restore(view, lost)
            return True
        steps = rollout.next_steps(view)
        if steps or view.differences():
            self._roll_out(view, steps)
            self._policy.on_unsettled(time.monotonic())
            return True
        self._last_error = ""
        if not self._site.monitor_settings.enabled and view.intent.wanted_latency_ms is None:
            return False
        late = share_over_bound(view)
        trigger = self._policy.on_sample(time.monotonic(), view.intent, view.load, late)
        if trigger:
            self._replan(view, trigger)
        return trigger is not None

    def _restore(self, view: View, lost: list[str]) -> None:
        self._losses.reset()
        settings = self._site.monitor_settings
        names = ", ".join(map(self._site.network.describe, lost))
        reason = (
            f"{names} {'has' if len(lost) == 1 else 'have'} been gone for {settings.lost_s:g} s"
        )
        if settings.enabled:
            self._replan(view, Trigger(Cause.LOSS, reason, tuple(lost)))

    def _roll_out(self, view: View, steps: Sequence[rollout.Step]) -> None:
        wiring = view.wiring
        for step in steps:
            if not self.leading:
                return
            if step == rollout.Stop(self._site.name):
                self._hand_over_lease()  # it could not record its own stop
                return
            self._run_hook(step)
            wiring = rollout.after(wiring, step)
            self._site.ask(self._shared.put_wiring, wiring)

    def _hand_over_lease(self) -> None:
        self._leads_until, self._stand_back_until = 0.0, time.monotonic() + 2 * _LEASE_S
        self._site.ask(self._shared.store.resign, self._site.name)

    def _run_hook(self, step: rollout.Step) -> None:
        settings, sites = self._site.settings, self._site.inventory.sites
        if isinstance(step, rollout.Connect):
            name, command = "connect_command", settings.connect_command
            arguments = [step.switch, *(sites[site].target for site in step.sites)]
        else:
            name, command = "launch_command", settings.launch_command
            arguments = ["start" if isinstance(step, rollout.Launch) else "stop", step.site]
        if command is None:
            raise CommandError(f"the plan needs the {name}, and none is set")
        _run(name, [*shlex.split(command), *arguments], "", _HOOK_TIMEOUT_S)

    def _replan(self, view: View, trigger: Trigger) -> None:
        site, started = self._site, time.monotonic()
        request = {
            "intent": green.off_thread(view.intent.encode),
            "load": {**view.intent.plan.load, **view.load},
            "lost": trigger.lost,
            "cause": trigger.cause.value,
            "settings": site.monitor_settings.model_dump(),
            "sites": list(site.inventory.sites) if site.settings.launch_command else [],
        }
        # A solver in this process would stop the heartbeats, and the controller would look dead.
        timeout_s = site.monitor_settings.time_limit_s + _HOOK_TIMEOUT_S
        answer = json.loads(_run("the solver", _SOLVER, json.dumps(request), timeout_s))
        details = {"cause": trigger.cause.value, "reason": trigger.reason, **answer["details"]}
        details["max_moves"] = site.monitor_settings.max_moves
        details["duration_ms"] = round((time.monotonic() - started) * 1000, 3)
        if answer["intent"] is None:
            # Sites that a lull cannot spare, such as those kept for the latency bound, are no news.
            if self._policy.on_nothing_fits(time.monotonic()) and trigger.cause is not Cause.LULL:
                site.record(Event.read({"kind": answer["kind"], **details}))
        elif self.leading and self._site.ask(
            self._shared.swap_intent, answer["intent"], view.intent.revision
        ):
            site.record(Event.read({"kind": answer["kind"], **details}))
            self._policy.on_unsettled(time.monotonic())


def _run(name: str, argv: list[str], text: str, timeout_s: float) -> str:
    try:
        with subprocess.Popen(
            argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as process:
            with contextlib.suppress(OSError):
                os.sched_setaffinity(process.pid, _FIRST_CORES)
            try:
                output, errors = process.communicate(text.encode(), timeout_s)
            finally:
                process.kill()
    except (OSError, subprocess.SubprocessError) as error:
        raise CommandError(f"{name} failed: {error}") from None
    if process.returncode:
        lines = errors.decode(errors="replace").strip().splitlines()
        raise CommandError(
            f"{name} failed: {lines[-1] if lines else f'status {process.returncode}'}"
        )
    return output.decode(errors="replace")
