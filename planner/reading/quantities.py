"""The one place that turns a heading or an attribute's name into a quantity and its unit."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Literal, NamedTuple

from planner.errors import InputError
from planner.reading.numbers import parse_number, split_unit

Kind = Literal["latency", "length", "speed"]


class Unit(NamedTuple):
    """A unit, of which `per` make `size` ms, km or Mbit/s. Dividing keeps 2000 us at 2 ms."""

    name: str
    size: float
    per: int = 1

    def convert(self, value: float) -> float:
        """Return a value in ms, km or Mbit/s."""
        return value * self.size / self.per


class Meaning(NamedTuple):
    """What a heading says. Of several headings for one quantity, the lowest `rank` is read."""

    kind: Kind
    unit: Unit | None = None
    round_trip: bool = False
    rank: tuple[int, ...] = ()


def _spelt(name: str, size: float, per: int, *words: str) -> dict[str, Unit]:
    spellings = (name, *words, *(f"{word}s" for word in words))
    return dict.fromkeys(spellings, Unit(name, size, per))


def _speeds() -> dict[str, Unit]:
    found = {}
    prefixes = {"": "", "k": "kilo", "M": "mega", "G": "giga", "T": "tera"}
    sizes = {x: 1000**power for power, x in enumerate(prefixes)} | {"Ki": 1 << 10}
    for prefix, size in (sizes | {"Mi": 1 << 20, "Gi": 1 << 30}).items():
        for word, bits in {"b": 1, "bit": 1, "bits": 1, "byte": 8, "bytes": 8}.items():
            shared = math.gcd(size * bits, 10**6)
            name = f"{prefix}{'B' if bits == 8 else 'bit'}/s"
            unit = Unit(name, size * bits // shared, 10**6 // shared)
            for start in (prefix.lower(), prefixes.get(prefix, prefix.lower())):
                for end in ("", "s", "ps", "sec", "pers", "persec", "persecond"):
                    found[start + word + end] = unit
    return found | {x: found[f"{x}bps"] for x in "kmgt"}


UNITS: Mapping[Kind, Mapping[str, Unit]] = {
    "latency": _spelt("ns", 1, 10**6, "nsec", "nanosec", "nanosecond", "nano")
    | _spelt("us", 1, 1000, "usec", "microsec", "microsecond", "micro")
    | _spelt("ms", 1, 1, "msec", "millisec", "millisecond", "milli")
    | _spelt("s", 1000, 1, "sec", "second"),
    "length": _spelt("m", 1, 1000, "meter", "metre")
    | _spelt("km", 1, 1, "km", "kilometer", "kilometre")
    | _spelt("mi", 1.609344, 1, "mile"),
    "speed": _speeds(),
}
USUAL: Mapping[Kind, Unit] = {
    "latency": UNITS["latency"]["ms"],
    "length": UNITS["length"]["km"],
    "speed": UNITS["speed"]["mbps"],
}

_ROUND_TRIP = "rtt|rtd|roundtrip|twoway|ping"
_NAMES: Mapping[Kind, str] = {
    "latency": f"latency|latencies|delays?|owd|{_ROUND_TRIP}",
    "length": "lengths?|distances?|dist",
    "speed": "capacity|bandwidth|speed|bw|bitrate|datarate|linerate",
}
# These name the quantity only beside a unit: "lat" may be a latitude, and "rate" a rate of loss.
_VAGUE: Mapping[Kind, str] = {
    "latency": "lat|propagation|prop|oneway|weight|cost",
    "length": "len|weight",
    "speed": "cap|rate",
}
_QUALIFIERS = (
    "link|edge|arc|line|span|route|path|fiber|fibre|cable|circuit|port|interface|if|network|"
    "physical|geo|geographic|propagation|prop|oneway|time|measured|estimated|installed|total|"
    "average|avg|mean|median|p50|minimum|min|maximum|max|value|in"
)
_ALONE = re.compile("ms|(m|milli|micro)sec.*|km|kilomet.*|miles|.*ps|[kmgt]i?b(it|yte)?s|b.*sec.*")
_LETTER = re.compile(r"([\W_][A-Za-z]|[a-z][A-Z])\W*$")
_BYTES = re.compile(r"([kKMGT]i?|(?<![A-Za-z]))B(?=ps|[/_ ]s(ec)?\b)")


@lru_cache(maxsize=4096)
def key_of(name: str) -> str:
    """Return a name as names are compared. Letter case counts only to tell MB/s from Mb/s."""
    return re.sub(r"[\W_]", "", _BYTES.sub(r"\1byte", name).casefold().replace("\u03bc", "u"))


def unit_of(text: str, kind: Kind) -> Unit | None:
    """Return the unit that a text spells, if it is one of this quantity."""
    return UNITS[kind].get(key_of(text))


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning | None:
    """Return what a heading measures, if it is a link's latency, length or speed.

    Examples
    --------
    >>> [meaning_of(x).unit.name for x in ("Capacity(kbps)", "avgRttUs", "Bandwidth [MB/s]")]
    ['kbit/s', 'us', 'MB/s']
    >>> meaning_of("LinkDelay")[:3], meaning_of("queue_length")
    (('latency', None, False), None)
    """
    key = key_of(heading)
    if key == "linkspeedraw":  # the Topology Zoo's
        return Meaning("speed", UNITS["speed"]["bps"], rank=(False, False, False, 0))
    for kind in UNITS if len(key) < 60 else ():
        for words, unit in _readings(key, UNITS[kind]):
            if len(key) == len(words) + 1 and not _LETTER.search(heading):
                continue  # "weights" are not in seconds
            names = f"{_NAMES[kind]}|{_VAGUE[kind]}" if unit else _NAMES[kind]
            named = re.fullmatch(f"({_QUALIFIERS})*({names})({_QUALIFIERS}|{names})*", words)
            alone = unit and re.fullmatch("(link|avg|mean|fiber|fibre|route)?", words)
            if named or (alone and _ALONE.fullmatch(key.removeprefix(words))):
                twice = bool(re.search(_ROUND_TRIP, words)) and "oneway" not in words
                extreme = bool(re.search("min|max", words))
                return Meaning(kind, unit, twice, (twice, extreme, not unit, len(words)))
    return None


def meaning_in(title: str) -> Meaning | None:
    """Return what a title such as ``Round trips in ms, May`` says of the numbers below it."""
    words = re.findall(r"[^\W_]+(?:/[sS])?", title[:200])
    twice = bool(re.search(_ROUND_TRIP.replace("ping", "^ping"), key_of(title)))
    for kind in UNITS:
        named = (x for x in words if len(x) > 1 or f"({x})" in title)
        if unit := next(filter(None, (unit_of(x, kind) for x in named)), None):
            return Meaning(kind, unit, twice)
    return (
        Meaning("latency", None, True)
        if twice
        else next(filter(None, map(meaning_of, words)), None)
    )


def unit_in(heading: str, kind: Kind) -> Unit | None:
    """Return the unit that ends any heading, such as ``Peak (Gbit/s)``."""
    words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", heading))
    endings = (" ".join(words[start:]) for start in range(max(len(words) - 4, 0), len(words)))
    return next(filter(None, (unit_of(x, kind) for x in endings if len(x) > 1)), None)


def measure(text: str, kind: Kind, mark: str | None = None) -> tuple[float, Unit | None] | None:
    """Return a value's number and any unit after it, or None if it is not of this quantity."""
    number, letters = split_unit(text.strip())
    unit = unit_of(letters, kind) if letters else None
    if letters and not unit:
        return None
    value = parse_number(number, mark or (None if "," in number else "."))
    return None if value is None else (value, unit)


def kind_of_value(text: str) -> Kind | None:
    """Return the quantity that a value's own unit shows, as that of ``5ms`` does."""
    letters = split_unit(text)[1].strip()
    if len(letters) < 2 or not is_number(text):
        return None
    return next((kind for kind in UNITS if unit_of(letters, kind)), None)


def is_number(text: str) -> bool:
    """Tell a number, with or without a known unit, from other text."""
    number, letters = split_unit(text)
    if letters and not any(unit_of(letters, kind) for kind in UNITS):
        return False
    return number[-1:] in tuple("0123456789.") and parse_number(number, ".") is not None


def parse_choice(text: str, flag: str, kinds: Iterable[Kind]) -> tuple[str, Meaning, bool]:
    """Return the name in ``NAME[:UNIT]``, what it is to mean, and whether the unit was given."""
    kinds = tuple(kinds)
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{flag} takes NAME or NAME:UNIT, not {text!r}")
    name, _, spelt = text.rpartition(":") if ":" in text else (text, "", "")
    own = meaning_of(name)
    if not own or own.kind not in kinds:
        stated = (Meaning(kind, unit) for kind in kinds if (unit := unit_in(name, kind)))
        own = next(stated, Meaning(kinds[0]))
    if not spelt:
        return name, own, False
    way, unit_text = re.findall("^(rtt|oneway|)(.*)", key_of(spelt))[0]
    twice = way == "rtt" or (own.round_trip and not way)
    for kind in kinds:
        if unit := UNITS[kind].get(unit_text):
            return name, Meaning(kind, unit, twice and kind != "speed"), True
    known = "bit/s to Tbit/s, or B/s to TB/s" if "speed" in kinds else "ns, us, ms, s, m, km or mi"
    raise InputError(f'{flag} has the unit "{spelt}"; use {known}')


def _readings(key: str, units: Mapping[str, Unit]) -> Iterable[tuple[str, Unit | None]]:
    """Yield each way to part a key into words and a unit, which may come first or last."""
    yield key, None
    for cut in range(len(key)):
        if unit := units.get(key[cut:]):
            yield key[:cut], unit
        if cut > 1 and (unit := units.get(key[:cut])):
            yield key[cut:], unit
    if last := re.search("(avg|mean|median|min|max|rtt|roundtrip|oneway)$", key):  # rtt_ms_avg
        moved = last[0] + key[: last.start()]
        yield from ((moved[:k], units[moved[k:]]) for k in range(len(moved)) if moved[k:] in units)
