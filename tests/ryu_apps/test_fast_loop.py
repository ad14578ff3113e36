"""The fast loop's rules, and shedding, on seeded simulations."""

import math
import random

import pytest

from planner.network.load import load_network
from planner.problems.assign.planning import assign
from ryu_apps.protocol.overload import OverloadDetector
from ryu_apps.scaling.triggers import peak_utilisation
from ryu_apps.settings import MonitorSettings
from tests.ryu_apps.simulation.loop import Loop
from tests.ryu_apps.simulation.world import World, line_plan

FAST = MonitorSettings()


def abilene(sites):
    return assign(load_network("Abilene"), sites=list(sites), replicas=2, load=1, capacity=100)


def everywhere(plan, rate):
    return dict.fromkeys(plan.assignment, rate)


def with_region(plan, total, rest):
    region = [switch for switch, sites in plan.assignment.items() if "0" in sites]
    return {**everywhere(plan, rest), **dict.fromkeys(region, total / len(region))}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("sites", "remedy"), [("02478", "rebalance"), ("047", "expand")])
def test_a_step_gets_one_decision_within_a_second(sites, remedy, seed):
    loop = Loop(plan := abilene(sites), seed, poisson=False)
    after = with_region(plan, 150, 3) if remedy == "rebalance" else everywhere(plan, 20)
    loop.run(3, everywhere(plan, 3))
    loop.run(30, after)
    ((at, kind),) = loop.decisions
    assert kind == remedy and at - 3 <= 0.75
    assert peak_utilisation(loop.intent.plan, after) <= 0.9


def test_ten_minutes_of_poisson_arrivals_at_80_percent_and_short_bursts_cause_nothing():
    loop = Loop(plan := abilene("02478"))
    steady = everywhere(plan, 80 / max(plan.reserved_load().values()))
    loop.run(600, steady)
    for _ in range(10):
        loop.run(0.2, {**steady, "0": steady["0"] + 150})
        loop.run(6, steady)
    assert (loop.decisions, loop.alarms) == ([], 0)


def test_a_drift_above_the_threshold_is_met_with_no_alarm():
    loop = Loop(plan := abilene("02478"), poisson=False)
    loop.run(10, everywhere(plan, 3))
    loop.run(15, with_region(plan, 95, 3))
    assert ([kind for _, kind in loop.decisions], loop.alarms) == (["rebalance"], 0)


def test_a_bunch_that_no_plan_fits_does_not_put_off_the_remedy():
    plan = abilene("02478")
    loop, surge = Loop(plan, 0), with_region(plan, 150, 3)
    loop.run(10, everywhere(plan, 3))
    loop.run(0.25, surge | {"0": 400})
    assert not loop.decisions and loop.alarms
    loop.run(2, surge)
    assert loop.decisions


def test_a_day_is_followed_closely_without_flapping():
    loop, hindsight = Loop(plan := abilene("047")), 0
    for second in range(300):
        rate = 15 - 5 * math.cos(2 * math.pi * second / 300)
        loop.run(1, everywhere(plan, rate))
        hindsight += math.ceil(2 * len(plan.assignment) / (80 // rate))
    changes = [kind for _, kind in loop.decisions if kind != "rebalance"]
    assert {"expand", "retire"} == set(changes) and changes == sorted(changes)
    assert loop.controller_seconds <= 1.3 * hindsight


def alarm_after(arrivals, capacity=100):
    detector = OverloadDetector()
    detector.capacity = capacity
    for at in arrivals:
        detector.on_packet_in(at)
        if detector.alarm:
            return at
    return None


def test_a_steep_rise_raises_the_alarm_before_the_queue_is_full():
    assert alarm_after(k / 1000 for k in range(1000)) < 100 / 900


def test_what_is_read_after_a_stall_is_no_surge():
    arrivals = [k / 80 for k in range(400)]
    assert alarm_after(max(at, 2.9) if at > 2 else at for at in arrivals) is None


def overloaded(monitor, seed=0):
    """Site a owns one switch and backs up another, and hears 150 packet-ins a second."""
    plan = line_plan(
        {"a": "ab", "d": "cab"[: 2 + seed % 2]}, capacity={"a": 100, "b": 999, "c": 999}
    )
    world = World(plan, seed, monitor=monitor)
    world.run(1)
    return world


@pytest.mark.parametrize(
    "monitor", [FAST, MonitorSettings(shed_backups=False), MonitorSettings(sustain_s=3)]
)
def test_only_the_fast_loop_sheds_and_then_loses_no_flow(monitor):
    world = overloaded(monitor)
    world.run(4, flows_per_s=150)
    world.run(7)
    sheds = monitor is FAST
    assert [event["switches"] for event in world.happened("shed")] == [["d"]] * sheds
    assert len(world.happened("resume")) == sheds and not world.switches["d"].muted
    assert bool(world.lost()) != sheds
    assert world.is_settled() and not world.happened("takeover")


@pytest.mark.parametrize("fault", ["kill", "freeze"])
@pytest.mark.parametrize(("seed", "successor"), [(0, "a"), (1, "b")])
def test_a_muted_backup_takes_over_unless_one_that_listens_can(fault, seed, successor):
    world = overloaded(FAST, seed)
    world.run(1.5, flows_per_s=150)
    assert world.switches["d"].muted == {"a"}
    getattr(world, fault)("c")
    world.run(0.25)
    assert world.masters()["d"] == successor


@pytest.mark.parametrize("seed", range(10))
def test_migrations_during_shedding_lose_and_repeat_nothing(seed):
    world, rng = overloaded(FAST, 2 * seed), random.Random(seed)
    world.run(1.2, flows_per_s=150)
    assert world.happened("shed")
    for _ in range(6):
        world.run(rng.uniform(0.3, 1), flows_per_s=90)
        world.migrate(rng.choice("ad"), rng.choice("abc"))
        world.run(rng.uniform(0, 0.5))
    world.run(7)
    assert world.is_settled() and not world.trespasses and not world.happened("takeover")
    assert (world.lost(), world.duplicated()) == ([], [])
