"""A center plan is measured by its worst weighted latency."""

from planner.check.objectives import Check, weighted_latencies

CHECK = Check(lambda plan: max(weighted_latencies(plan)))
