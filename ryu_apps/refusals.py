"""The errors with which switches refuse a controller's messages, such as a full table."""

import math
from collections import Counter, defaultdict

from ryu.ofproto import ofproto_v1_3 as ofp

from ryu_apps.events import Refusal

_TOLD_EVERY_S = 10.0
_FENCED = ofp.OFPET_BAD_REQUEST, ofp.OFPBRC_IS_SLAVE


class Refusals:
    """Counts them all. Each switch's first of a kind is told at once, and the rest in sums."""

    def __init__(self) -> None:
        self.counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._untold: Counter[tuple[str, str]] = Counter()
        self._told_at: dict[tuple[str, str], float] = {}

    def on_error(self, switch: str, kind: int, code: int) -> None:
        """Count an error, unless it only keeps a deposed master out."""
        if (kind, code) != _FENCED:
            name = error_name(kind, code)
            self.counts[switch][name] += 1
            self._untold[switch, name] += 1

    def take_events(self, now: float) -> list[Refusal]:
        """Return the events that are due."""
        due = [x for x in self._untold if now - self._told_at.get(x, -math.inf) >= _TOLD_EVERY_S]
        self._told_at.update(dict.fromkeys(due, now))
        return [Refusal(switch=s, error=name, count=self._untold.pop((s, name))) for s, name in due]


def error_name(kind: int, code: int) -> str:
    """Return the specification's name for an error. An extension's has only its number.

    Examples
    --------
    >>> error_name(5, 1), error_name(0xFFFF, 2313), error_name(99, 7)
    ('OFPFMFC_TABLE_FULL', 'OFPET_EXPERIMENTER 2313', 'type 99, code 7')
    """
    if kind == ofp.OFPET_EXPERIMENTER:
        return f"OFPET_EXPERIMENTER {code}"
    name = str(ofp.ofp_error_code_to_str(kind, code)).partition("(")[0]
    return name if name.startswith("OFP") else f"type {kind}, code {code}"
