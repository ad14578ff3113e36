"""JSON, XML and YAML, within the limits and with no silent choice between repeated keys."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, cast
from xml.etree import ElementTree

from planner.errors import InputError
from planner.reading.limits import (
    MOST_DEPTH,
    MOST_ITEMS,
    MOST_JSON_VALUES,
    MOST_YAML_CHARACTERS,
    MOST_YAML_VALUES,
    require,
)

_CHUNK = 1 << 20
_NULLS = ("", "~", "null")


def parse_json(text: str) -> Any:
    """Return the data in a JSON text."""
    require(sum(map(text.count, ",[{")), MOST_JSON_VALUES, "JSON values")
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(
            f"it has over {MOST_DEPTH} levels of nesting, which is the limit"
        ) from None
    except ValueError as error:
        raise InputError(str(error)) from None
    level, depth = [data], 0
    while level := [item for item in level if isinstance(item, dict | list)]:
        require(depth := depth + 1, MOST_DEPTH, "levels of nesting")
        level = [x for item in level for x in (item.values() if isinstance(item, dict) else item)]
    return data


def parse_xml(text: str) -> ElementTree.Element:
    """Return the root of an XML text, with no namespaces on its tags."""
    refuse_entities(text)
    require(text.count("<") - text.count("</"), MOST_ITEMS, "XML elements")
    depth = 0
    try:
        for event, element in _xml_events(text.lstrip()):
            depth += 1 if event == "start" else -1
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                require(depth, MOST_DEPTH, "levels of nesting")
    except (ElementTree.ParseError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"it is not valid XML: {error}") from None
    return element


def refuse_entities(xml: str) -> None:
    """Refuse the declarations by which a little XML stands for a lot."""
    if "<!ENTITY" in xml or "<!ATTLIST" in xml:
        raise InputError(
            "it declares XML entities or defaults, which can expand without limit; remove them"
        )


def parse_yaml(text: str) -> Any:
    """Return the data in a YAML text, with each scalar as its text or None.

    YAML's own typing would turn the node NO into false and 010 into 8, so a schema does that.
    """
    import yaml

    require(len(text), MOST_YAML_CHARACTERS, "characters of YAML")
    try:
        return _Yaml(yaml.parse(text, yaml.BaseLoader)).document()
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else "it"
        raise InputError(f"{line} is not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # the last two, for an escape
        raise InputError(f"it is not valid YAML: {str(error).splitlines()[0]}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f'the key "{key}" is given twice')
        found[key] = value
    return found


def _xml_events(text: str) -> Iterator[tuple[str, ElementTree.Element]]:
    parser: Any = ElementTree.XMLPullParser(["start", "end"])
    for start in range(0, len(text), _CHUNK):
        parser.feed(text[start : start + _CHUNK])
        yield from parser.read_events()
    parser.close()
    yield from parser.read_events()


class _Yaml:
    """Builds data from a parser's events, counting what each alias stands for."""

    def __init__(self, events: Iterable[Any]) -> None:
        frames = ("StreamStartEvent", "DocumentStartEvent", "DocumentEndEvent", "StreamEndEvent")
        self._events = (event for event in events if type(event).__name__ not in frames)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        documents = [self._value(event, 1) for event in self._events]
        if len(documents := [data for data in documents if data is not None]) > 1:
            raise InputError("it holds several YAML documents; keep one in a file")
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        require(depth, MOST_DEPTH, "levels of nesting")
        kind, before = type(event).__name__, self._values
        value: Any
        if kind == "AliasEvent":
            if event.anchor not in self._anchors:
                raise InputError(f"line {event.start_mark.line + 1}: no anchor &{event.anchor}")
            value, size = self._anchors[event.anchor]
            self._values += size
        elif kind == "ScalarEvent":
            value = None if not event.style and event.value in _NULLS else event.value
        elif kind == "SequenceStartEvent":
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        self._values += 1
        require(self._values, MOST_YAML_VALUES, "values, with its aliases spelt out")
        if event.anchor and kind != "AliasEvent":
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _children(self) -> Iterator[Any]:
        while not type(event := next(self._events)).__name__.endswith("EndEvent"):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for event in self._children():
            key, line = self._value(event, depth), event.start_mark.line + 1
            if not isinstance(key, str) or key in found:
                fault = (
                    f'the key "{key}" is given twice' if isinstance(key, str) else "a key is text"
                )
                raise InputError(f"line {line}: {fault}")
            found[key] = self._value(next(self._events), depth)
        merged = found.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise InputError("<< merges only keys with values")
            found = {**cast(dict[str, Any], base), **found}
        return found
