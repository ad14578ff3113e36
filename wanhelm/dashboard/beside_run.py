"""The page that `demo`, `run` and `up` serve from outside the sandbox."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from emulation.system.folder import RunFolder
from planner.network.model import Network
from wanhelm.dashboard.server import serving_page
from wanhelm.dashboard.sources import Emulation
from wanhelm.dashboard.state import PageState


@contextmanager
def live_page(network: Network, folder: RunFolder, *, stderr: bool) -> Iterator[None]:
    """Serve the page of a run that is about to start, and print its address."""
    with serving_page(PageState(network, Emulation(folder), folder.report)) as address:
        click.echo(f"Live page: {address}", err=stderr)
        yield
