"""The command `report`."""

from pathlib import Path

import click

from planner.errors import InputError
from planner.files import require_place
from wanhelm.cli import options
from wanhelm.cli.output import print_json, say

_COMPARISON = Path("comparison.html")


@click.command()
@click.argument(
    "folders", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="DIR..."
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help=f"The page to write.  [default: DIR/report.html; for several runs, {_COMPARISON}]",
)
@options.as_json
def report(folders: tuple[Path, ...], output: Path | None, as_json: bool) -> None:
    """Rebuild the report of the run in DIR, or compare several runs on one page."""
    require_place(output)
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is a web page; end the name {output} in .html")
    from wanhelm.report.page import write_report
    from wanhelm.report.several import write_comparison

    roots = list({folder.resolve(): folder for folder in folders}.values())
    if len(roots) == 1:
        path = write_report(roots[0], output)
    else:
        path = write_comparison(roots, output or _COMPARISON)
    if as_json:
        print_json({"report": str(path)})
    else:
        say(f"Saved to {path}")
