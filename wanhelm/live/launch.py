"""The part of a live run outside the sandbox: check everything, then start the rest inside."""

import json
from pathlib import Path
from typing import Any, Literal

from emulation.footprint import require_room
from emulation.requirements import require_live
from emulation.sandbox import run_isolated
from emulation.scenario.files import save_scenario
from emulation.scenario.prepare import check_steps
from emulation.scenario.schema import Scenario
from emulation.system.folder import RunFolder
from planner.errors import INTERRUPTED, SetupError, WanhelmError
from planner.plan import Plan
from planner.plan_file import save_plan
from wanhelm.dashboard.beside_run import live_page
from wanhelm.report.leaving import leave_report


def launch(
    mode: Literal["run", "up"],
    name: str,
    scenario: Scenario,
    plan: Plan,
    out: Path | None,
    *,
    narrate_on_stderr: bool = False,
) -> dict[str, Any]:
    """Run a scenario, or keep a system up, and return the report."""
    check_steps(scenario, plan)
    require_live(also=["etcd"] if scenario.store != "sqlite" else [])
    require_room(plan.network, len(plan.controllers))
    folder = RunFolder.create(out, name)
    try:
        save_scenario(scenario, folder.scenario)
        save_plan(plan, folder.plan(1))
        stream = "stderr" if narrate_on_stderr else "stdout"
        with live_page(plan.network, folder, stderr=narrate_on_stderr):
            code = run_isolated("wanhelm.live.inside", [mode, str(folder.root), stream])
        leave_report(folder)
    finally:
        folder.hand_back()
    if folder.report.exists():
        report: dict[str, Any] = json.loads(folder.report.read_text(encoding="utf-8"))
        return report
    if code == INTERRUPTED:
        raise KeyboardInterrupt
    if folder.error.exists():
        kind = SetupError if code == SetupError.exit_code else WanhelmError
        raise kind(folder.error.read_text(encoding="utf-8"))
    raise WanhelmError(f"the run ended with status {code} and no report; see {folder.logs}")
