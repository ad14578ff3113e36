"""Any plan's prediction: the round trips from switches to their masters."""

from collections import defaultdict
from statistics import mean, median

from emulation.predictions.prediction import Prediction
from emulation.system.live import LiveSystem


def round_trips(system: LiveSystem, case: str, since_s: float) -> list[Prediction]:
    """Return the mean and the worst of the switches' median OpenFlow echoes."""
    plan, echoes = system.control.plan, defaultdict(list)
    for echo in system.recorder.echoes:
        if echo.at_s >= since_s and echo.site in plan.assignment.get(echo.switch, ())[:1]:
            echoes[echo.switch].append(echo.rtt_ms)
    planned = [2 * plan.network.latency_ms(s, plan.master(s)) for s in plan.assignment]
    seen = [median(values) for values in echoes.values()]
    whole = len(seen) == len(planned)
    return [
        Prediction("mean round trip", "ms", case, mean(planned), mean(seen) if whole else None),
        Prediction("worst round trip", "ms", case, max(planned), max(seen) if whole else None),
    ]
