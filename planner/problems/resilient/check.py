"""Resilient plans keep only the limits that every plan keeps."""

from planner.check.objectives import Check

CHECK = Check(lambda plan: len(plan.controllers))
