"""The parts of record.py. Each works in an empty folder, and returns its facts by topic."""

import shutil
from pathlib import Path

from tests.release import api, commands


def planning(samples):
    facts = {"api": api.facts(), "flags": commands.flags(), "answers": commands.answers()}
    (samples / "plans").mkdir(exist_ok=True)
    for name in [*commands.PLANS, *commands.CHANGES, "pareto"]:
        shutil.copy(f"{name}.json", samples / "plans")
    shutil.copy(Path("policy.json"), samples)
    return facts
