"""Runs a rollout's steps through the launch and connect commands, side by side."""

import shlex
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from ryu_apps import green
from ryu_apps.scaling import rollout
from ryu_apps.scaling.children import ChildError, HookProcess
from ryu_apps.scaling.failures import RETRY_S, FailureLog
from ryu_apps.site import Site
from ryu_apps.store.view import View

_MOST_AT_ONCE = 16


class HookRunner:
    """A site or a switch has one step under way at most, so one that hangs holds up no other."""

    def __init__(self, site: Site, failures: FailureLog, on_done: Callable[[], None]) -> None:
        self.process = HookProcess()
        self._site = site
        self._failures = failures
        self._on_done = on_done
        self._under_way: set[str] = set()  # until the wiring in the store shows them
        self._done: list[rollout.Step] = []
        self._retry_at: dict[str, float] = {}

    def start(self, steps: Sequence[rollout.Step]) -> None:
        """Start the steps that can start now, in their order."""
        for step in steps:
            due = time.monotonic() >= self._retry_at.get(step.subject, 0.0)
            if due and step.subject not in self._under_way and len(self._under_way) < _MOST_AT_ONCE:
                self._under_way.add(step.subject)
                green.spawn(self._take, step)

    def store_progress(self, view: View) -> View:
        """Add the steps that have ended to the wiring, in the store and in the view."""
        done, wiring = list(self._done), view.wiring
        for step in done:
            wiring = rollout.after(wiring, step)
        if done:
            self._site.ask(self._site.shared.put_wiring, wiring)
            del self._done[: len(done)]
            self._under_way.difference_update(step.subject for step in done)
        return replace(view, wiring=wiring)

    def forget_progress(self) -> None:
        """Leave the steps that have ended to the next leader, who may have gone further."""
        self._under_way.difference_update(step.subject for step in self._done)
        self._done.clear()

    def _take(self, step: rollout.Step) -> None:
        try:
            self.process.run(*self._command(step))
        except Exception as error:
            self._failures.report(error)
            self._retry_at[step.subject] = time.monotonic() + RETRY_S
            self._under_way.discard(step.subject)
        else:
            self._done.append(step)
        self._on_done()

    def _command(self, step: rollout.Step) -> tuple[str, list[str]]:
        settings, sites = self._site.settings, self._site.inventory.sites
        if isinstance(step, rollout.Connect):
            name, command = "connect_command", settings.connect_command
            if missing := [site for site in step.sites if site not in sites]:
                raise ChildError(f'the plan needs the site "{missing[0]}", not in the inventory')
            arguments = [step.switch, *(sites[site].target for site in step.sites)]
        else:
            name, command = "launch_command", settings.launch_command
            arguments = ["start" if isinstance(step, rollout.Launch) else "stop", step.site]
        if command is None:
            raise ChildError(f"the plan needs the {name}, and none is set")
        return name, [*shlex.split(command), *arguments]
