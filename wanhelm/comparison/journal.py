"""Rows saved as they end, so that an interrupted comparison resumes. One JSON object a line."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from planner.errors import InputError
from planner.files import read_text
from planner.own.method import Method, OwnMethod
from planner.user_code import UserFunction
from wanhelm.comparison.rows import Case, Result, Row

_FORMAT = 1


class Journal:
    """A saved row counts only for the same problem, seed, input, arguments and method."""

    def __init__(self, output: Path, problem: str, seed: int) -> None:
        self.path = output.with_name(f"{output.name}.partial")
        self.resumed = 0
        self._common = [problem, seed]
        self._saved: dict[str, Result] = {}
        for line in read_text(self.path).splitlines() if self._has_rows() else ():
            with suppress(ValueError, LookupError, TypeError):  # a line cut short by a crash
                if (entry := json.loads(line))["format"] == _FORMAT:
                    self._saved[entry["key"]] = Result(Row(**entry["row"]), entry["peers"])

    def find(self, case: Case, method: Method) -> Result | None:
        """Return what an earlier comparison saved of this run."""
        found = self._saved.get(self._key(case, method)) if self._saved else None
        self.resumed += found is not None
        return found

    def add(self, case: Case, method: Method, result: Result) -> None:
        """Save a run."""
        entry = {"format": _FORMAT, "key": self._key(case, method), "peers": result.peers}
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({**entry, "row": asdict(result.row)}))
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None

    def close(self) -> None:
        """Forget the rows, once all of them stand in the output."""
        self.path.unlink(missing_ok=True)

    def _has_rows(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size > 0

    def _key(self, case: Case, method: Method) -> str:
        where = [case.name, case.option, case.value, case.source.to_dict()]
        arguments = [(name, _content(case.arguments[name])) for name in sorted(case.arguments)]
        text = repr([self._common, where, arguments, str(method), _code(method)])
        return hashlib.sha256(text.encode()).hexdigest()


def _content(value: object) -> object:
    """Stand for an argument whose `repr` would not tell when it has changed."""
    if isinstance(value, str | os.PathLike) and os.path.isfile(value):
        return os.fspath(value), os.stat(value).st_mtime_ns
    return value.tolist() if hasattr(value, "tolist") else value


def _code(method: Method) -> object:
    if not isinstance(method, OwnMethod):
        return None
    if isinstance(method.function, UserFunction):
        return _content(method.function.path)
    if code := getattr(method.function, "__code__", None):
        return code.co_code, code.co_names, [x for x in code.co_consts if not hasattr(x, "co_code")]
    return repr(method.function)
