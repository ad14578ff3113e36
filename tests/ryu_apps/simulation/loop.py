"""The monitor's real meters, alarms, rules and decisions under seeded arrivals. Moves take 1 s."""

import random

from ryu_apps.protocol.meter import WINDOWS_S, RateMeter
from ryu_apps.protocol.overload import OverloadDetector
from ryu_apps.scaling.fast import FastTriggers
from ryu_apps.scaling.replan import Replanner
from ryu_apps.settings import MonitorSettings
from ryu_apps.store.records import AlarmReport, Intent, Report, SwitchReport, Wiring
from ryu_apps.store.view import View

_STEP_S = 0.05
_STEPS_BETWEEN_LOOKS = 10
_ROLLOUT_S = 1.0


class Loop:
    def __init__(self, plan, seed=0, poisson=True):
        self.intent, self.now = Intent(plan), 0.0
        self.decisions, self.alarms, self.controller_seconds = [], 0, 0.0
        self._rng, self._poisson = random.Random(seed), poisson
        self._settings = MonitorSettings()
        self._triggers = FastTriggers(self._settings)
        self._meters = {switch: RateMeter(0.0, 2) for switch in plan.assignment}
        self._to_next = {switch: self._rng.random() for switch in plan.assignment}
        self._steps, self._settled_at = 0, 0.0
        self._adopt(self.intent)

    def run(self, seconds, rates):
        for _ in range(round(seconds / _STEP_S)):
            for at, switch in sorted(x for s in rates for x in self._arrivals(s, rates[s])):
                self._meters[switch].on_packet_in(at)
                for site in self.intent.plan.assignment[switch]:
                    self._detectors[site].on_packet_in(at)
            self._steps += 1
            self.now = self._steps * _STEP_S
            self.controller_seconds += _STEP_S * len(self._detectors)
            for detector in self._detectors.values():
                detector.on_tick(self.now)
            alarmed = any(detector.alarm for detector in self._detectors.values())
            self.alarms += alarmed
            if self.now < self._settled_at:
                self._triggers.on_unsettled(self.now)
            elif alarmed or self._steps % _STEPS_BETWEEN_LOOKS == 0:
                self._look()

    def _arrivals(self, switch, rate):
        due = rate * _STEP_S
        while self._to_next[switch] < due:
            yield self.now + self._to_next[switch] / rate, switch
            self._to_next[switch] += self._rng.expovariate(1) if self._poisson else 1
        self._to_next[switch] -= due

    def _look(self):
        plan = self.intent.plan
        view = View(self.intent, Wiring.of(plan), {x: self._report(x) for x in plan.controllers})
        if trigger := self._triggers.on_view(self.now, view):
            replanner = Replanner(self.intent, trigger.load, self._settings, plan.network.nodes)
            if (remedy := replanner.decide(trigger.cause)).intent:
                self.decisions.append((self.now, remedy.kind))
                self._settled_at = self.now + _ROLLOUT_S
                self._adopt(remedy.intent)
            else:
                self._triggers.on_nothing_fits(self.now)

    def _report(self, site):
        switches = {
            switch: SwitchReport(
                role="master",
                generation=1,
                rate=meter.rate(self.now, 2),
                rates={window_s: meter.rate(self.now, window_s) for window_s in WINDOWS_S},
            )
            for switch, meter in self._meters.items()
            if self.intent.plan.master(switch) == site
        }
        alarm = self._detectors[site].alarm
        alarm = alarm and AlarmReport(**vars(alarm))
        return Report(at=self.now, revision=0, switches=switches, alarm=alarm)

    def _adopt(self, intent):
        self.intent = intent
        self._detectors = {site: OverloadDetector() for site in intent.plan.controllers}
        for site, detector in self._detectors.items():
            detector.capacity = intent.plan.capacity_of(site)
            detector.on_tick(self.now)
