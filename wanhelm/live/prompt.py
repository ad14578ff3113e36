"""Mininet's prompt on a running system, with wanhelm's commands added."""

import contextlib
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable

from mininet.cli import CLI
from mininet.log import setLogLevel

from emulation.sandbox import ending, python_command
from emulation.system.live import LiveSystem
from wanhelm.live.narration import Narrator

_COMMANDS = ("status", "migrate", "apply", "drain", "tighten", "traffic", "fault")


def hold_prompt(system: LiveSystem, narrator: Narrator) -> None:
    """Return when the user leaves. With no input at all, wait for a signal instead."""
    narrator.say(f"The system is up. Its folder is {system.folder.root}")
    narrator.say(
        f"Here, or as `wanhelm COMMAND` in another terminal: {', '.join(_COMMANDS)}.\n"
        "Mininet's own commands work here too: pingall, nodes, help, exit.",
        quietly=True,
    )
    narrator.tells_every_move = True
    setLogLevel("output")
    prompt = _Prompt(system)
    if not prompt.was_used and not sys.stdin.isatty() and not prompt.interrupted:
        with contextlib.suppress(KeyboardInterrupt):
            signal.pause()


def _forward(name: str) -> Callable[["_Prompt", str], None]:
    def command(prompt: "_Prompt", line: str) -> None:
        try:
            arguments = [name, "--run", prompt.folder, *shlex.split(line)]
        except ValueError as error:
            print(f"{name}: {error}")
        else:
            subprocess.run(python_command("wanhelm", arguments), check=False)

    command.__doc__ = f"Run `wanhelm {name}` on this system. `{name} --help` says more."
    return command


class _Prompt(CLI):
    """Making one runs it, as with Mininet's own."""

    def __init__(self, system: LiveSystem) -> None:
        self.folder = str(system.folder.root)
        self.was_used = self.interrupted = False
        super().__init__(system.wan.mininet)

    def initReadline(self) -> None:  # noqa: N802 - Mininet's name
        """Keep no history file, which would be root's."""
        with contextlib.suppress(ImportError):
            import readline  # noqa: F401 - importing it turns line editing on

    def run(self) -> None:
        """Read commands. At a terminal Ctrl-C only stops the present one."""
        while not self.interrupted:
            try:
                for node in self.mn.values():
                    while node.waiting:
                        node.sendInt()
                        node.waitOutput()
                self.cmdloop()
                return
            except KeyboardInterrupt:
                self.interrupted = ending() or not sys.stdin.isatty()
                print("" if self.interrupted else "\nType exit, or Ctrl-D, to stop the system.")

    def precmd(self, line: str) -> str:
        """Note that there is input."""
        self.was_used = self.was_used or line != "EOF"
        return str(super().precmd(line))


for _name in _COMMANDS:
    setattr(_Prompt, f"do_{_name}", _forward(_name))
