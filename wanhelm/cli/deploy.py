"""The `deploy` command."""

import shlex
from pathlib import Path

import click

from planner.check import checked
from planner.edits import for_controllers
from planner.plan_file import load_plan
from ryu_apps.deploy import draft_inventory, site_file, switch_file, write_deployment
from ryu_apps.inventory import load_inventory
from wanhelm.cli import options
from wanhelm.cli.output import print_json, print_table, say


@click.command()
@click.argument("path", metavar="PLAN")
@click.option(
    "-o", "--out", "folder", type=click.Path(path_type=Path), required=True, metavar="DIR"
)
@click.option(
    "--inventory",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Datapath ids, ports and addresses.  [default: the one in DIR, or a draft to edit]",
)
@click.option("--store", metavar="ADDRESS", help="As etcd://HOST:2379.  [default: SQLite in DIR]")
@options.apps
@options.policy
@options.as_json
def deploy(
    path: str,
    folder: Path,
    inventory: Path | None,
    store: str | None,
    apps: tuple[str, ...],
    policy: str | None,
    as_json: bool,
) -> None:
    """Write each site's configuration and each switch's set-up, for your own machines."""
    plan = for_controllers(checked(load_plan(path)))
    source = inventory or folder / "inventory.json"
    drafted = inventory is None and not source.exists()
    entries = draft_inventory(plan.network) if drafted else load_inventory(source)
    lists = write_deployment(plan, entries, store, apps, folder, policy)
    configs = {site: str(site_file(folder, plan.network, site)) for site in plan.controllers}
    scripts = {switch: str(switch_file(folder, plan.network, switch)) for switch in lists}
    if as_json:
        print_json({"sites": configs, "switches": lists, "scripts": scripts})
        return
    name = plan.network.describe
    starts = (
        (name(site), shlex.join(["ryu-manager", "--config-file", x])) for site, x in configs.items()
    )
    print_table(["Site", "Start it with"], starts)
    setups = ((name(s), shlex.join(["sh", scripts[s]]), " ".join(x)) for s, x in lists.items())
    print_table(["Switch", "Set it up with", "Controllers"], setups)
    if policy:
        say()
        say(f"The leader runs the policy {policy}. Every site needs that file at the same path.")
    if drafted:
        say()
        say(f"{source} is a draft with every site on loopback. Edit it, and run this again.")
