"""The plan is measured by its fullest controller."""

from planner.check.objectives import Check, greatest_reserved_load

CHECK = Check(greatest_reserved_load)
