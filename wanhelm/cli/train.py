"""`wanhelm train`."""

from pathlib import Path
from typing import Any

import click

from planner.files import require_place
from planner.options import Option, read_options, whole
from planner.problems.programmability import TRAFFIC_OPTIONS
from planner.traffic.training import STEPS, train_policy
from planner.wording import count
from wanhelm.cli import options
from wanhelm.cli.output import print_json, say, warn
from wanhelm.cli.problem_options import flags
from wanhelm.cli.progress import time_left, watching
from wanhelm.cli.sources import network_options, open_network

_OPTIONS = (*TRAFFIC_OPTIONS, Option("steps", "Updates.", whole, "N"))


@network_options
@click.command(params=flags(_OPTIONS, train_policy))
@click.argument("source", metavar="NETWORK")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    metavar="POLICY",
    help="Where to save the policy.",
)
@click.option(
    "--time-limit",
    "time_limit_s",
    default=60.0,
    show_default=True,
    metavar="S",
    help="Seconds after which to save the policy so far.",
)
@options.seed
@options.as_json
def train(source: str, output: Path, as_json: bool, **given: Any) -> None:
    """Learn from past traffic which flows of NETWORK are critical, for `plan programmability`."""
    require_place(output)
    network = open_network(source)
    arguments = {"steps": STEPS, "seed": given["seed"], **read_options(_OPTIONS, given, network)}
    with watching():
        left_s = time_left(given["time_limit_s"])
        policy = train_policy(network, **arguments, time_limit_s=left_s)
    policy.save(output)
    if policy.steps < arguments["steps"]:
        warn(f"stopped after {policy.steps} of {arguments['steps']} steps; allow more time")
    if as_json:
        print_json({"policy": str(output), "steps": policy.steps})
    else:
        say(f"Trained for {count(policy.steps, 'step')} on {network.name}. Saved to {output}")
