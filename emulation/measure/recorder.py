"""Collects events, echoes, loads and plans during a run, and writes each down as it comes."""

import contextlib
import csv
import json
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from emulation.system.folder import RunFolder
from planner.csv_text import spreadsheet_safe
from planner.plan import Plan
from planner.plan_file import save_plan
from ryu_apps.client import ControlPlane
from ryu_apps.events import Event
from ryu_apps.status import describe_view
from ryu_apps.store.base import StoreError
from ryu_apps.store.records import Report
from ryu_apps.store.shared import SharedState
from ryu_apps.store.view import View

_POLL_S = 0.1
_LOAD_SAMPLE_S = 0.5
_REST = 40  # times the CPU that a poll took


class Echo(NamedTuple):
    """One OpenFlow round trip between a switch and its master."""

    at_s: float
    switch: str
    site: str
    rtt_ms: float


class LoadSample(NamedTuple):
    """One controller's load, in packet-ins a second."""

    at_s: float
    site: str
    active: float
    reserved: float
    capacity: float | None
    waiting: int
    dropped: int
    memory_mb: float = 0.0


def append_rows(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """Add rows to a CSV file, in which no node's id can pass for a spreadsheet formula."""
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        if file.tell() == 0:
            writer.writerow(header)
        writer.writerows([_cell(value) for value in row] for row in rows)


def _cell(value: Any) -> Any:
    return round(value, 4) if isinstance(value, float) else spreadsheet_safe(value)


class History:
    """Events and echoes in the order that they became known, dated from when this was made."""

    def __init__(self, shared: SharedState) -> None:
        self.started_s = time.monotonic()
        self.events: list[Event] = []
        self.echoes: list[Echo] = []
        self._shared = shared
        self._started_unix = time.time()
        self._events_read = 0
        self._newest_echo: dict[tuple[str, str], float] = {}

    def now(self) -> float:
        """Return the time on the clock of the events and echoes."""
        return time.monotonic() - self.started_s

    def add_event(self, event: Event, at_s: float | None = None) -> Event:
        """Date an event, by default at the present time, and keep it."""
        self.events.append(dated := event.dated(self.now() if at_s is None else at_s))
        return dated

    def catch_up(self, reports: Mapping[str, Report]) -> list[Echo]:
        """Take the store's new events, and return the new echoes in the controllers' reports."""
        for revision, event in self._shared.events(self._events_read):
            self._events_read = revision
            self.add_event(event, (event.at or time.time()) - self._started_unix)
        new = []
        for site, report in reports.items():
            for switch, seen in report.switches.items():
                for at, rtt_ms in seen.rtts:
                    if at > self._newest_echo.get((site, switch), self._started_unix):
                        self._newest_echo[site, switch] = at
                        new.append(Echo(at - self._started_unix, switch, site, rtt_ms))
        self.echoes += new
        return new


class Recorder(History):
    """A run's history, with its loads and plans, written to its folder."""

    def __init__(
        self, control: ControlPlane, folder: RunFolder, on_event: Callable[[Event], None]
    ) -> None:
        super().__init__(control.shared)
        self.loads: list[LoadSample] = []
        self.site_counts = [(0.0, len(control.plan.controllers))]  # from each time on
        self.on_plan: Callable[[Plan, Plan], None] = lambda _old, _new: None
        self._last_plan = control.plan
        self._control = control
        self._folder = folder
        self._on_event = on_event
        self._lock = threading.Lock()
        self._plans_read = self._plans = 0

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Poll in the background."""
        done = threading.Event()

        def keep_polling() -> None:
            wait_s = _POLL_S
            while not done.wait(wait_s):
                cpu_s = time.thread_time()
                self.poll()
                wait_s = min(max(_POLL_S, _REST * (time.thread_time() - cpu_s)), _LOAD_SAMPLE_S)

        thread = threading.Thread(target=keep_polling, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            self.poll()

    def add_event(self, event: Event, at_s: float | None = None) -> Event:
        """Also write the event down, and tell it."""
        event = super().add_event(event, at_s)
        with self._folder.events.open("a", encoding="utf-8") as file:
            file.write(json.dumps(event.to_dict()) + "\n")
        self._on_event(event)
        return event

    def poll(self) -> None:
        """Catch up with the store, if it answers."""
        with self._lock, contextlib.suppress(StoreError):
            view = self._control.view()
            append_rows(self._folder.samples("rtt"), Echo._fields, self.catch_up(view.reports))
            for intent in self._shared.past_intents(self._plans_read):
                self._plans_read = intent.revision
                self._plans += 1
                if self._plans > 1:  # the first is the run's input
                    save_plan(intent.plan, self._folder.plan(self._plans))
                    self.on_plan(self._last_plan, intent.plan)
                    self._last_plan = intent.plan
            # A site counts from the decision to add it until its controller has stopped.
            sites = len({*view.intent.plan.controllers, *view.wiring.running})
            if sites != self.site_counts[-1][1]:
                self.site_counts.append((self.now(), sites))
            if not self.loads or self.now() - self.loads[-1].at_s >= _LOAD_SAMPLE_S:
                self._take_loads(view)

    def _take_loads(self, view: View) -> None:
        now = self.now()
        keys = ("active_load", "reserved_load", "capacity", "waiting", "dropped", "memory_mb")
        new = [
            LoadSample(now, site, *(state[key] for key in keys))
            for site, state in describe_view(view)["controllers"].items()
            if state["up"]
        ]
        self.loads += new
        append_rows(self._folder.samples("load"), LoadSample._fields, new)
