"""An in-band plan's predictions: its split, its control delay and its guarantee."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import mean

from emulation.predictions.prediction import Prediction
from emulation.system.live import LiveSystem
from emulation.wan.inband import Arc, Passage, Split
from planner.plan import Plan
from ryu_apps.scaling.guarantee import bounded_delay_ms


def control_delay(
    system: LiveSystem,
    case: str,
    splits: Mapping[str, Split],
    passages: Sequence[Passage],
    since_s: float,
) -> list[Prediction]:
    """Sum up the packet-ins that crossed the wire on these paths, and the echoes beside them."""
    plan = system.control.plan
    remote = [passage for passage in passages if len(passage.path) > 1]
    echoes = [x.rtt_ms for x in system.recorder.echoes if x.at_s >= since_s and x.switch != x.site]
    predicted_ms, fullest = _model(plan, splits, system.rates)
    rows = [
        Prediction(
            "control delay",
            "ms",
            case,
            predicted_ms,
            mean(passage.delay_ms for passage in remote) if remote else None,
            f"Mean of {len(remote)} packet-ins, one way; the fullest link is {fullest:.0%} full",
        ),
        Prediction("echo round trip", "ms", case, None, mean(echoes) if echoes else None),
        Prediction("split error", "%", case, 0, _split_error(splits, remote)),
    ]
    if promise := plan.details.get("guarantee"):
        late = [bounded_delay_ms(plan, x.path, x.delay_ms) >= promise["bound_ms"] for x in remote]
        note = f"The guarantee allows {promise['probability']:.0%} at {promise['bound_ms']:g} ms"
        share = 100 * mean(late) if late else None
        rows.append(Prediction("packet-ins over the bound", "%", case, None, share, note))
    return rows


def _model(
    plan: Plan, splits: Mapping[str, Split], rates: Mapping[str, float]
) -> tuple[float | None, float]:
    """Return the mean delay at these rates, None if a link overflows, and the fullest link."""
    links = {(x["source"], x["target"]): x for x in plan.details["links"]}
    control: dict[Arc, float] = dict.fromkeys(links, 0.0)
    sent = 0.0
    for switch, split in splits.items():
        for path, share in split:
            sent += share * rates.get(switch, 0) * (len(path) > 1)
            for arc in pairwise(path):
                control[arc] += share * rates.get(switch, 0)
    fullest = max((x["data"] + control[arc]) / x["rate"] for arc, x in links.items())
    if fullest >= 1 or not sent:
        return None, fullest
    total_ms = sum(
        control[a, b]
        * (1000 / (x["rate"] - x["data"] - control[a, b]) + plan.network.neighbours[a][b])
        for (a, b), x in links.items()
    )
    return total_ms / sent, fullest


def _split_error(splits: Mapping[str, Split], passages: Sequence[Passage]) -> float | None:
    """Return the greatest difference between a path's planned and measured share, in points."""
    by_path, by_switch = Counter(x.path for x in passages), Counter(x.path[0] for x in passages)
    errors = [
        100 * abs(by_path[path] / by_switch[switch] - share)
        for switch, split in splits.items()
        for path, share in split
        if by_switch[switch]
    ]
    return max(errors, default=None)
