"""Start Ryu 4.34's manager on a current eventlet.

`wanhelm setup` installs a copy of this file as the environment's `ryu-manager`. Mending things
here leaves Ryu as published, and no other program in the environment sees the change.
"""

import sys
import warnings
from typing import Any


def _keep_arguments_as_text() -> None:
    """oslo.config would read the `$x` in a path on the command line as an option's name."""
    from oslo_config.cfg import ConfigOpts

    substitute = ConfigOpts._substitute

    def unless_given(self: Any, value: Any, *arguments: Any, **options: Any) -> Any:
        given = (text for word in sys.argv for text in (word, word.partition("=")[2]))
        if isinstance(value, str) and value in given:
            return value
        return substitute(self, value, *arguments, **options)

    setattr(ConfigOpts, "_substitute", unless_given)  # noqa: B010


def main() -> None:
    """Supply what Ryu expects of eventlet, then hand over to it."""
    # Ryu no longer changes, so nobody can act on what its libraries deprecate.
    warnings.filterwarnings("ignore", message=r"\s*Eventlet is deprecated")
    warnings.filterwarnings("ignore", category=DeprecationWarning, module=r"(ryu|oslo_\w+)\b")

    import eventlet

    # Ryu patches threads only after its imports, when their locks can no longer be made green.
    if "--enable-debugger" not in sys.argv:
        eventlet.monkey_patch()

    import eventlet.wsgi

    # Ryu imports this name for its WebSocket server, and eventlet no longer has it.
    if not hasattr(eventlet.wsgi, "ALREADY_HANDLED"):
        eventlet.wsgi.ALREADY_HANDLED = []

    _keep_arguments_as_text()

    from ryu.cmd import manager

    sys.exit(manager.main())


if __name__ == "__main__":
    main()
