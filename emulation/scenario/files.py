"""Reading and writing scenario files."""

import difflib
from importlib import resources
from pathlib import Path

import yaml

from emulation.scenario.schema import Scenario
from planner.errors import InputError
from planner.files import read_text, write_atomically
from ryu_apps.validation import validated

_FORMAT = 1


def builtin_scenarios() -> dict[str, Path]:
    """Return the shipped scenarios by name."""
    return {
        path.stem: path for path in sorted(Path(str(resources.files("scenarios"))).glob("*.yaml"))
    }


def load_scenario(name: str) -> Scenario:
    """Read a shipped scenario by its name, or a file."""
    shipped = builtin_scenarios()
    path = shipped.get(name.lower(), Path(name))
    if not path.exists():
        near = difflib.get_close_matches(name.lower(), shipped, n=1)
        hint = f'did you mean "{near[0]}"?' if near else f"built in are {', '.join(shipped)}"
        raise InputError(f'no scenario or file "{name}"; {hint}')
    try:
        data = yaml.safe_load(read_text(path))
    except yaml.MarkedYAMLError as error:
        line = f" line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{name}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid YAML: {error}") from None
    if isinstance(data, dict) and type(data.get("format")) is int and data["format"] > _FORMAT:
        raise InputError(f"{name} has format {data['format']}; upgrade wanhelm to run it")
    return validated(Scenario, data, name)


def save_scenario(scenario: Scenario, path: Path) -> None:
    """Write a scenario with its defaults spelt out, so that it repeats under any later version."""
    data = scenario.model_dump(exclude_none=True)
    write_atomically(path, yaml.safe_dump(data, sort_keys=False, allow_unicode=True))
