"""Live runs from Python: `emulate` and `run_scenario`, and what they return."""
