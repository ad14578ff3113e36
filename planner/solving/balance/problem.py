"""The balancing problem: each switch on `replicas` eligible sites, least greatest load."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.solving.arrays import Floats, Ints, Mask, common_load, within


@dataclass(frozen=True, eq=False)
class Balancing:
    """One instance. An answer is a mask, `held`, of the sites that each switch holds.

    `costs` ranks answers of equal greatest load. A move is a held pair that is not in
    `present`; `max_moves` limits their number. With `branches`, no two of a switch's sites may
    have the same one.
    """

    eligible: Mask
    loads: Floats
    replicas: int
    capacities: Floats
    costs: Floats
    present: Mask | None = None
    max_moves: int | None = None
    branches: Ints | None = None

    @cached_property
    def uniform(self) -> bool:
        """Whether all sites have the same capacity."""
        return bool((self.capacities == self.capacities[0]).all())

    @property
    def average(self) -> float:
        """The load on each site if all had the same, which no answer can beat."""
        return self.replicas * float(self.loads.sum()) / len(self.capacities)

    @cached_property
    def scale(self) -> float:
        """The largest load, by which programs divide so that tolerances suit any unit."""
        return float(self.loads.max()) or 1.0

    @cached_property
    def is_move(self) -> Floats:
        """One for each pair that counts as a move."""
        if self.present is None:
            return np.zeros(self.eligible.shape)
        return (~self.present).astype(float)

    @property
    def forced_moves(self) -> int:
        """The moves that eligibility and replicas call for, whatever the load."""
        kept = 0 if self.present is None else int((self.present & self.eligible).sum())
        return self.replicas * len(self.loads) - kept

    def without_capacities(self) -> "Balancing":
        """Return the same instance with controllers of any size."""
        return replace(self, capacities=np.full_like(self.capacities, np.inf))

    def reserved(self, held: Mask) -> Floats:
        """Return the load on each site."""
        reserved: Floats = np.einsum("i,ij", self.loads, held)  # `@` would copy it as floats
        return reserved

    def greatest(self, held: Mask) -> float:
        """Return the objective."""
        return float(self.reserved(held).max())

    def fits(self, held: Mask) -> bool:
        """Tell whether every site keeps its capacity."""
        return bool(within(self.reserved(held), self.capacities).all())

    def spare_moves(self, held: Mask) -> float:
        """Return how much of the move budget is left."""
        return np.inf if self.max_moves is None else self.max_moves - self.is_move[held].sum()

    def strain(self, reserved: Floats, capacities: Floats | float) -> Floats:
        """Rank loads on one scale, on which any overload is worse than any load that fits."""
        overload = self.loads.sum() + self.scale + reserved - capacities
        return np.where(within(reserved, capacities), reserved, overload)

    def worst_strain(self, held: Mask) -> float:
        """Return the greatest strain, which is the objective when the answer fits."""
        return float(self.strain(self.reserved(held), self.capacities).max())

    def sharpen(self, bound: float) -> float:
        """Raise a lower bound to the next load that whole switches can add up to."""
        bound = max(bound, float(self.loads.max()))
        unit = common_load(self.loads)
        if unit is None and self.scale < 2**53 and (self.loads == np.rint(self.loads)).all():
            unit = float(np.gcd.reduce(self.loads.astype(np.int64)))
        if not unit:
            return bound
        return float(np.ceil((bound - 1e-6 * self.scale) / unit) * unit)
