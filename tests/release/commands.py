"""Facts about the command line: its flags, and what each command answers."""

import contextlib
import io
import json
import shlex
from pathlib import Path

import click

from tests.release.facts import keys
from wanhelm.cli.main import main, wanhelm

PLANS = {
    "assign": "assign Abilene --sites 0,4,7 --load 10 --capacity 200",
    "center": "center Abilene --controllers 3",
    "cost": "cost Abilene",
    "hybrid": "hybrid Abilene --budget 40%",
    "inband": "inband Abilene --hops 3 --load 10 --capacity 101 --link-rate 1000 --data-rate 600",
    "median": "median Abilene --controllers 3",
    "programmability": "programmability Abilene --controllers 3 --traffic gravity",
    "resilient": "resilient Abilene --load 200 --capacity 2000 --max-switch-latency 0.6D",
    "staged": "staged Abilene --budget 200 --periods 2",
}
CHANGES = {
    "rebalance": "rebalance assign.json --load 20 --max-moves 4",
    "expand": "expand assign.json --load 40",
}
# In this order: later lines read the files of earlier ones.
LINES = [
    *(f"plan {line} -o {name}.json" for name, line in PLANS.items()),
    *(f"{line} -o {name}.json" for name, line in CHANGES.items()),
    "plan pareto Abilene --controllers 2",
    "plan pareto Abilene --controllers 2 --pick 1 -o pareto.json",
    *(f"check {name}.json" for name in [*PLANS, *CHANGES, "pareto"]),
    *(f"compare {line} --methods auto" for line in [*PLANS.values(), *CHANGES.values()]),
    "compare median Abilene --sweep controllers=2,3",
    "check assign.json --failures 1",
    "networks Abilene",
    "scenarios",
    "show Abilene",
    "export assign.json -o plan.geojson",
    "train Abilene --traffic gravity --steps 2 -o policy.json",
    "deploy assign.json -o site",
    "check assign.json --failures 2",
    "show Atlantis",
    "plan median Abilene",
    "plan assign Abilene --sites 0,4 --load 100 --capacity 10",
]


def flags(command=wanhelm, name="wanhelm"):
    """Describe a command and all below it."""
    context, found = click.Context(command), {name}
    arguments = [x for x in command.params if isinstance(x, click.Argument)]
    for parameter in command.params:
        info = parameter.to_info_dict()
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter.required:
            found.add(f"{name} needs {max(spellings, key=len)}")
        traits = ["", *(f" may be {choice}" for choice in info["type"].get("choices", ()))]
        if info.get("is_flag"):
            traits.append(" takes no value")
        elif type(default := info["default"]) in (str, int, float):
            traits.append(f" = {default if isinstance(default, str) else format(default, 'g')}")
        if parameter.multiple or parameter.nargs < 0:
            traits.append(" repeats")
        found |= {f"{name} {spelling}{trait}" for spelling in spellings for trait in traits}
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            found |= flags(command.get_command(context, child), f"{name} {child}")
    return found


def ask(line):
    """Run a command line with --json, and return its exit code and its answer."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            main([*shlex.split(line), "--json"])
        except SystemExit as end:
            code = end.code
    return code, json.loads(output.getvalue())


def answers():
    """Run each line in the current folder, and describe its exit code and its keys."""
    found = set()
    for line in LINES:
        code, answer = ask(line)
        found |= {f"{line}: exits {code}", *keys(answer, f"{line}: ")}
    return found | {f"deploy writes {path.name}" for path in Path("site").iterdir()}
