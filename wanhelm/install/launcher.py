"""Start Ryu 4.34's manager on a current eventlet.

`wanhelm setup` installs a copy of this file as the environment's `ryu-manager`. Mending things
here leaves Ryu as published, and no other program in the environment sees the change.
"""

import sys
import warnings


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

    from ryu.cmd import manager

    sys.exit(manager.main())


if __name__ == "__main__":
    main()
