"""Judging an emulated delay on any machine. benchmarks/ measures how precise it is."""

_SHARE = 0.1
_REFERENCES = 4


def assert_delays(pairs, reference_ms):
    """Check pairs of a planned round trip and the least of many measured ones.

    A busy machine only adds time, so the least is nearest to the truth. `reference_ms` is the least
    round trip of the same kind, in the same run, over no distance: the cost of the machine itself.
    """
    assert pairs
    for planned_ms, least_ms in pairs:
        most_ms = (1 + _SHARE) * planned_ms + _REFERENCES * reference_ms
        assert planned_ms - 0.1 <= least_ms <= most_ms, (pairs, reference_ms)  # ping rounds to 0.1
    # Or the allowance would be so wide that any delay passed.
    assert reference_ms < max(planned_ms for planned_ms, _ in pairs) / _REFERENCES
