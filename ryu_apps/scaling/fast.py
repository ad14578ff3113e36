"""The default rules for when the plan should change, at two speeds.

As in Knative's autoscaler, a short window acts at once and a long one handles drift and lulls.
Unlike there, the short one is no fixed average: it is a controller's own alarm, raised by its
backlog (`ryu_apps.protocol.overload`), and the load is measured from when that backlog began.
"""

import math
from collections.abc import Mapping

from ryu_apps.protocol.meter import WINDOWS_S
from ryu_apps.scaling.guarantee import share_over_bound
from ryu_apps.scaling.triggers import Cause, SustainedTriggers, Trigger, overload_at, utilisation
from ryu_apps.settings import MonitorSettings
from ryu_apps.store.records import Intent, Report
from ryu_apps.store.view import View

# Poisson arrivals at 80 a second average over 90 in one of a thousand such windows.
_DRIFT_WINDOW_S = 8.0
# A drift or a lull must last this long, and is then planned for with the load of that time alone.
_SUSTAIN_S = 4.0
_REPORTS_WAIT_S = 0.15  # for the other sites' rates after an alarm
# In an alarm's short window one bunch of packet-ins can make a switch look too large for any site.
_SECOND_LOOK_S = 0.5


class FastTriggers(SustainedTriggers):
    """An alarm waits for no `cooldown_s`, unless nothing has fitted twice in a row."""

    def __init__(self, settings: MonitorSettings) -> None:
        super().__init__(settings)
        self._sustain_s = _SUSTAIN_S
        self._drift_load: Mapping[str, float] = {}
        self._alarm_seen_at: float | None = None
        self._retry_at = -math.inf

    def on_view(self, now: float, view: View) -> Trigger | None:
        """Take the view of a settled system, and return the reason to replan, if there is one."""
        alarms = [self._alarm(view, site, report) for site, report in view.reports.items()]
        trigger = min(filter(None, alarms), key=lambda x: x.seen_for_s, default=None)
        self.awaiting_reports = False
        if trigger is None or view.intent.wanted_latency_ms is not None:
            self._alarm_seen_at, self._drift_load = None, view.load_over(_DRIFT_WINDOW_S)
            load = view.load_over(_SUSTAIN_S)
            return self.on_sample(now, view.intent, load, share_over_bound(view))
        self._note(now, Cause.OVERLOAD)
        if self._alarm_seen_at is None:
            self._alarm_seen_at = now
        # A surge seldom reaches one site alone, and an older report would hide it at the others.
        raised_at = min(report.alarm.raised_at for report in view.reports.values() if report.alarm)
        stale = any(view.reports[site].at < raised_at for site in view.intent.plan.controllers)
        self.awaiting_reports = stale and now - self._alarm_seen_at < _REPORTS_WAIT_S
        return None if self.awaiting_reports or now < self._retry_at else trigger

    def on_unsettled(self, now: float) -> None:
        """Note that switches are moving."""
        super().on_unsettled(now)
        self._alarm_seen_at, self._retry_at = None, -math.inf

    def on_nothing_fits(self, now: float) -> bool:
        """Wait ever longer before the next try, and say whether this failure is news."""
        news = super().on_nothing_fits(now)
        if self._cause is Cause.OVERLOAD:
            self._retry_at = now + _SECOND_LOOK_S if news else self._quiet_until
        return news

    def _alarm(self, view: View, site: str, report: Report) -> Trigger | None:
        """Return the trigger for a site's alarm, if the masters' rates bear it out."""
        plan = view.intent.plan
        if report.alarm is None or site not in plan.controllers:
            return None
        age_s = report.at - report.alarm.since
        load = view.load_over(max(x for x in WINDOWS_S if x <= max(age_s, WINDOWS_S[0])))
        if (share := utilisation(plan, load)[site]) <= self._settings.high:
            return None
        return Trigger(Cause.OVERLOAD, overload_at(plan, site, share), seen_for_s=age_s, load=load)

    def _overload(self, intent: Intent, load: Mapping[str, float]) -> Trigger | None:
        # The long window alone would go on showing a surge that has passed.
        return super()._overload(intent, self._drift_load) and super()._overload(intent, load)
