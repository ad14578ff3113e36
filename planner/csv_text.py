"""Text in CSV files."""

from typing import Any


def spreadsheet_safe(value: Any) -> Any:
    """Mark text that a spreadsheet would take for a formula, and leave other values alone.

    Examples
    --------
    >>> [spreadsheet_safe(value) for value in ("=A1", "Sprint", -2)]
    ["'=A1", 'Sprint', -2]
    """
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
