"""Figures, from probes whose true story is known."""

import csv

import pytest

from emulation.measure import failover
from emulation.measure.figures import Figures, Phase, percentiles
from emulation.measure.recorder import Echo, LoadSample, append_rows
from emulation.traffic.probe import Probe
from ryu_apps.events import Migration
from tests.ryu_apps.simulation.world import line_plan

PLAN = line_plan({"a": "ab", "b": "ba", "c": "cb", "d": "ac"}, capacity=100)


def probes_from_d(set_up_at):
    """A probe every 5 ms for two seconds; `set_up_at(sent)` is None for a lost one."""
    for number in range(400):
        sent, destination = number * 0.005, "abc"[number % 3]
        at = set_up_at(sent)
        path_s = PLAN.network.latency_ms("d", destination) / 1000
        yield Probe(number, "d", destination, sent, () if at is None else (at + 0.03 + path_s,))


def outage_ms(set_up_at, slowest=("d",)):
    return failover.outage_ms(PLAN.network, probes_from_d(set_up_at), slowest, 1.0, 2.0)


def test_the_floor_is_master_to_backup_and_backup_to_switch_and_back():
    assert failover.floor_ms(PLAN, "d") == 10 + 2 * 5
    assert failover.slowest_switches(PLAN, "a") == {"a", "d"}


def test_without_an_outage_the_gap_is_the_spacing_of_the_probes():
    assert outage_ms(lambda sent: sent) == pytest.approx(5)


def test_an_outage_shows_whether_its_probes_were_lost_or_held():
    assert outage_ms(lambda sent: None if 1.001 < sent < 1.099 else sent) == pytest.approx(100)
    assert outage_ms(lambda sent: 1.1 if 1.001 < sent < 1.1 else sent) == pytest.approx(100)


def test_a_switch_that_never_recovers_counts_to_the_end():
    assert outage_ms(lambda sent: sent if sent < 1.001 else None) == pytest.approx(995)


def test_a_seldom_probed_switch_counts_with_its_longest_wait():
    held = outage_ms(lambda sent: 1.1 if 1.001 < sent < 1.1 else sent, slowest=())
    assert held == pytest.approx(95)


def test_percentiles_are_by_nearest_rank():
    assert percentiles(range(1, 101), 50, 99) == {"p50": 50, "p99": 99}
    assert percentiles([], 50) == {"p50": None}


def test_figures_follow_a_switch_to_its_new_master():
    moved = [Migration(at_s=5.0, switch="d", source="a", target="c")]
    echoes = [Echo(1, "d", "a", 31.0), Echo(6, "d", "c", 10.25)]
    loads = [LoadSample(1, "a", 5, 90, 100, 0, 0), LoadSample(2, "a", 5, 40, 100, 0, 0)]
    figures = Figures(PLAN, moved, echoes, loads)
    probes = [
        Probe(0, "d", "c", 101, (101.037, 101.2)),
        Probe(1, "d", "c", 102, ()),
        Probe(2, "d", "c", 106, (106.016,)),
    ]
    figures.add_probes(probes, started_s=100)
    last = figures.switches()["d"]
    assert (last.planned_rtt_ms, last.rtt_ms["p50"], last.setup_ms["p50"]) == (
        10,
        10.25,
        11,
    )
    early = figures.phase(Phase("early", 0, 5, controllers=4))
    assert [early.offered, early.lost, early.duplicated] == [2, 1, 1]
    assert (early.queueing_ms, early.rtt_error_ms) == (2, 1)
    assert (early.utilisation, early.added_controllers) == (0.4, 1)


def test_a_node_id_cannot_become_a_formula(tmp_path):
    for _ in range(2):
        append_rows(tmp_path / "x.csv", ["node", "ms"], [["=1+1", -0.5]])
    with (tmp_path / "x.csv").open() as file:
        assert list(csv.reader(file)) == [["node", "ms"], ["'=1+1", "-0.5"], ["'=1+1", "-0.5"]]


@pytest.mark.parametrize(("capacity", "rate"), [(None, 200), (100, 35), (20, 10)])
def test_dense_probes_overload_no_controller(capacity, rate):
    plan = line_plan({"a": "ab", "b": "ba", "c": "cb", "d": "ac"}, capacity=capacity)
    usual = dict.fromkeys("abcd", 10)
    assert failover.probing_rates(plan, {"a", "d"}, usual) == {"a": rate, "d": rate}
