"""A median plan is measured by its total weighted latency."""

from planner.check.objectives import Check, weighted_latencies

CHECK = Check(lambda plan: sum(weighted_latencies(plan)))
