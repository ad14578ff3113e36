"""The least greatest link utilisation when some flows may leave ECMP for their path sets."""

from collections.abc import Iterable
from dataclasses import dataclass

import highspy
import numpy as np

from planner.errors import NoneFoundError
from planner.solving.arrays import Floats
from planner.solving.deadline import Deadline, OutOfTimeError
from planner.traffic.path_sets import PathSets
from planner.traffic.routing import Routing

_MOVING_COST = 1e-5  # among equally good routings, the one that moves least
_LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class Outcome:
    """The greatest utilisation before and after, and each link's dual price for a Mbit/s.

    `shares` has, for each flow that moves, its share on each of its paths. The rest stays on ECMP.
    """

    before: float
    after: float
    shares: dict[int, Floats]
    prices: Floats


class Rerouter:
    """One linear program for all matrices and choices of flows.

    Its variables are amounts moved, so a new question changes only the limits of rows, and the
    dual simplex method starts from the last answer.
    """

    def __init__(self, routing: Routing, paths: PathSets) -> None:
        self.routing, self.paths = routing, paths
        self._highs = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
            self._highs.setOptionValue(option, value)
        links = len(routing.arcs)
        self._unit = float(np.median(routing.capacities))
        self._columns: dict[int, slice] = {}
        self._rows: dict[int, int] = {}
        self._limits = np.zeros(links)
        for _ in range(links):
            self._add_row()
        self._add_column(1, -np.ones(links))

    def solve(
        self, matrix: Floats, flows: Iterable[int], deadline: Deadline | None = None
    ) -> Outcome:
        """Reroute some flows of a matrix. Raises `OutOfTimeError` once the deadline has passed."""
        used, highs = self.routing.utilisation(matrix), self._highs
        before, chosen = float(used.max()), [int(flow) for flow in flows if matrix[flow] > 0]
        if before == 0:
            return Outcome(0, 0, {}, used)
        for flow in chosen:
            if deadline and deadline.passed:
                raise OutOfTimeError
            if flow not in self._rows:
                self._add_flow(flow)
        amounts = matrix[chosen] / (before * self._unit)
        limits = np.concatenate([-used / before, np.zeros(len(self._rows))])
        limits[[self._rows[flow] for flow in chosen]] = amounts
        known = np.pad(self._limits, (0, len(limits) - len(self._limits)))
        for row in np.flatnonzero(limits != known).tolist():
            highs.changeRowBounds(row, -np.inf, limits[row])
        self._limits = limits
        self._run(deadline)
        solution, shares = highs.getSolution(), {}
        values = np.array(solution.col_value)
        for flow, amount in zip(chosen, amounts, strict=True):
            if (moved := values[self._columns[flow]]).max() > _LEAST_SHARE * amount:
                moved = np.where(moved > _LEAST_SHARE * amount, moved, 0)
                shares[flow] = moved / max(amount, moved.sum())
        prices = np.abs(solution.row_dual[: len(used)]) / self.routing.capacities
        return Outcome(before, float(values[0]) * before, shares, prices)

    def _run(self, deadline: Deadline | None) -> None:
        highs, status = self._highs, highspy.HighsModelStatus
        for _ in range(2):
            if deadline and deadline.passed:
                raise OutOfTimeError
            left = deadline.remaining if deadline else np.inf
            highs.setOptionValue("time_limit", highs.getRunTime() + left)  # its clock adds up
            highs.run()
            if highs.getModelStatus() == status.kOptimal:
                return
            if highs.getModelStatus() == status.kTimeLimit:
                raise OutOfTimeError
            highs.clearSolver()
        raise NoneFoundError("rerouting failed numerically; check the links' speeds for outliers")

    def _add_flow(self, flow: int) -> None:
        routing, first = self.routing, self._highs.getNumCol()
        self._rows[flow] = row = self._add_row()
        ecmp, left = routing.ecmp, np.zeros(len(routing.arcs))
        entries = slice(ecmp.indptr[flow], ecmp.indptr[flow + 1])
        left[ecmp.indices[entries]] = ecmp.data[entries]
        for path in self.paths(flow):
            column = -left
            column[routing.links_of(path)] += 1
            self._add_column(_MOVING_COST, column * self._unit / routing.capacities, row)
        self._columns[flow] = slice(first, self._highs.getNumCol())

    def _add_row(self) -> int:
        self._highs.addRow(-np.inf, 0, 0, np.zeros(0, dtype=np.int32), np.zeros(0))
        return int(self._highs.getNumRow()) - 1

    def _add_column(self, cost: float, on_links: Floats, *own_row: int) -> None:
        links = np.flatnonzero(on_links)
        rows = np.append(links, own_row).astype(np.int32)
        entries = np.append(on_links[links], np.ones(len(own_row)))
        self._highs.addCol(cost, 0, np.inf, len(rows), rows, entries)
