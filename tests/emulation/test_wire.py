import pytest

from emulation.wan.delay import Channel, DelayLine
from emulation.wan.lateness import Lateness


def deliver(line, now_s):
    written = []
    line.deliver(lambda: now_s, lambda output, frame: written.append((output, frame)))
    return written


def test_frames_leave_when_due_and_no_sooner():
    line = DelayLine()
    line.put(Channel(1, 0.030), b"far", now_s=0.0)
    line.put(Channel(2, 0.010), b"near", now_s=0.001)
    assert deliver(line, 0.0109) == []
    assert deliver(line, 0.0111) == [(2, b"near")]
    assert deliver(line, 0.032) == [(1, b"far")]
    health = line.health()
    assert (health.frames, health.drops) == (2, 0)
    assert (health.p50_ms, health.max_ms) == pytest.approx((0.1, 2.0), abs=0.011)


def test_a_link_of_no_length_is_still_a_link():
    line = DelayLine()
    line.put(Channel(1, 0.0), b"frame", now_s=1.0)
    assert deliver(line, 1.0) == [(1, b"frame")]


def test_order_is_kept_when_a_path_gets_shorter():
    line, channel = DelayLine(), Channel(1, 0.030)
    line.put(channel, b"z", now_s=0.0)
    channel.delay_s = 0.001
    line.put(channel, b"a", now_s=0.002)
    assert deliver(line, 0.029) == []
    assert deliver(line, 0.030) == [(1, b"z"), (1, b"a")]


def test_a_cut_loses_frames_in_flight_and_new_ones_without_counting_drops():
    line, channel = DelayLine(), Channel(1, 0.010)
    line.put(channel, b"in flight", now_s=0.0)
    channel.delay_s = None
    line.put(channel, b"new", now_s=0.001)
    assert deliver(line, 1.0) == []
    assert line.health().drops == 0


def test_a_full_line_counts_what_it_drops():
    line, channel = DelayLine(limit=2), Channel(1, 0.010)
    for frame in (b"a", b"b", b"c"):
        line.put(channel, frame, now_s=0.0)
    assert deliver(line, 1.0) == [(1, b"a"), (1, b"b")]
    assert line.health().drops == 1


def test_lateness_quantiles_never_flatter():
    lateness = Lateness()
    assert lateness.quantile_ms(0.99) == 0
    for late_ms in range(1, 1001):
        lateness.add(late_ms * 0.0123e-3 * 10)
    assert 61.5 <= lateness.quantile_ms(0.5) <= 62
    assert 121.77 <= lateness.quantile_ms(0.99) <= lateness.max_ms == pytest.approx(123)


def test_a_channel_loses_its_share_of_frames_and_keeps_the_order_of_the_rest():
    line, channel = DelayLine(), Channel(1, 0.0, loss=0.1)
    for number in range(2000):
        line.put(channel, number.to_bytes(2, "big"), now_s=0.0)
    frames = [frame for _, frame in deliver(line, 1.0)]
    assert frames == sorted(frames) and len(frames) == pytest.approx(1800, abs=50)
