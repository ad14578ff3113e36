"""How much a reader takes. The manual states each; real networks stay far below them."""

from planner.errors import InputError

MOST_BYTES = 32 << 20  # also once unpacked
MOST_NODES = 10_000
MOST_LINKS = 200_000
MOST_DEPTH = 100
MOST_ITEMS = 1_000_000  # XML elements or GML keys
MOST_ROWS = 1 << 20  # a spreadsheet's own limit, since some save all their empty rows
MOST_CELLS = 10_000_000
MOST_TRAFFIC = 50_000_000  # pairs times matrices
MOST_JSON_VALUES = 3_000_000
MOST_YAML_CHARACTERS = 1_000_000
MOST_YAML_VALUES = 100_000  # with aliases spelt out


def require(number: int, limit: int, what: str) -> None:
    """Refuse a count above its limit."""
    if number > limit:
        raise InputError(f"it has over {limit:,} {what}, which is the limit")
