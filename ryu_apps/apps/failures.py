"""An app's exception in one line, with the app's own file and line."""

import sys
import traceback
from pathlib import Path

from planner.user_code import describe_failure, is_users_file

_WANHELM = str(Path(__file__).parent.parent) + "/"


def describe_app_failure(error: BaseException) -> tuple[str, str]:
    """Return where an app failed, and the whole message, which begins with that."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename} line {error.lineno}", describe_failure(error)
    frames = traceback.extract_tb(error.__traceback__)[1:]  # the first is the one that caught it
    frames = [x for x in frames if not x.filename.startswith((_WANHELM, sys.argv[0]))]
    own = [frame for frame in frames if is_users_file(frame.filename)]
    bundled = [frame for frame in frames if "/ryu/app/" in frame.filename]
    what = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
    if not frames:
        return what, what
    last = (own or bundled or frames)[-1]
    place = f"{last.filename} line {last.lineno}"
    return place, f"{place}: {what}" + (f" (in `{last.line}`)" if last.line else "")
