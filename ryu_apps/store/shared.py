"""The records, read from and written to any store."""

import json
import time
from pathlib import Path

from planner.errors import InputError
from planner.plan import Plan
from ryu_apps.store.base import Store
from ryu_apps.store.records import Event, Intent, Report, Wiring
from ryu_apps.store.sqlite import SqliteStore

REPORT_LIFE_S = 2.0


def open_store(address: str) -> Store:
    """Open the store at an address: the path of an SQLite file."""
    return SqliteStore(Path(address))


class SharedState:
    """Typed access to a store. Every call may block, or raise `StoreError`."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._intent: Intent | None = None

    def seed(self, plan: Plan) -> None:
        """Store the first plan, whose controllers and connections the caller sets up itself."""
        if self.store.revision("plan"):
            raise InputError("the store already holds a plan; change it with `wanhelm apply`")
        self.put_wiring(Wiring.of(plan))
        self.swap_intent(Intent(plan).encode(), 0)

    def intent(self) -> Intent:
        """Return the plan in force."""
        if self._intent is None or self._intent.revision != self.store.revision("plan"):
            entry = self.store.get("plan")
            if entry is None:
                raise InputError("the store holds no plan")
            self._intent = Intent.decode(entry.text, entry.revision)
        return self._intent

    def swap_intent(self, text: str, revision: int) -> int | None:
        """Replace the plan if it is still at `revision`, and return the new revision."""
        new_revision = self.store.swap("plan", text, revision)
        if new_revision is not None:
            self.store.append("plans", text)
        return new_revision

    def past_intents(self, after: int = 0) -> list[Intent]:
        """Return the plans so far, numbered from 1 in place of their revisions."""
        return [Intent.decode(text, number) for number, text in self.store.read("plans", after)]

    def wiring(self) -> Wiring:
        """Return what the hooks have set up."""
        entry = self.store.get("wiring")
        return Wiring.model_validate_json(entry.text) if entry else Wiring.of(self.intent().plan)

    def put_wiring(self, wiring: Wiring) -> None:
        """Record what the hooks have set up."""
        self.store.put("wiring", wiring.model_dump_json())

    def reports(self) -> dict[str, Report]:
        """Return the recent reports, by site. A site without one is down or cut off."""
        oldest = time.time() - REPORT_LIFE_S
        texts = self.store.scan("report/")
        reports = {site: Report.model_validate_json(text) for site, text in texts.items()}
        return {site: report for site, report in reports.items() if report.at >= oldest}

    def put_report(self, site: str, report: Report) -> None:
        """Publish a site's report."""
        self.store.put(f"report/{site}", report.model_dump_json())

    def add_event(self, event: Event) -> None:
        """Append to the event log."""
        self.store.append("events", json.dumps(event))

    def events(self, after: int = 0) -> list[tuple[int, Event]]:
        """Return the events after a revision, each with its own."""
        return [(number, json.loads(text)) for number, text in self.store.read("events", after)]
