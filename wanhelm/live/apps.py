"""What is checked and said about a user's own apps before a live run."""

import click

from emulation.requirements import ryu_manager
from emulation.scenario.schema import Scenario
from ryu_apps.apps.check import AppNeeds, check_apps


def checked_apps(scenario: Scenario, *, stderr: bool) -> AppNeeds:
    """Refuse an app that cannot run, and name the flags that it probably needs."""
    needs = check_apps(scenario.app_setup, ryu_manager())
    if advice := needs.advice(scenario.app_setup):
        click.secho(f"Note: {advice}.", fg="yellow", err=stderr)
    return needs
