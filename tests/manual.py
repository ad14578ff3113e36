"""The manual's pages, and the commands and files in them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    """Return the arguments of each wanhelm command, but `./run test`."""
    text = "".join(blocks(page, "(?:sh|console)")).replace("\\\n", " ")
    found = re.findall(
        r"^(?:\$ )?(?:sudo )?(?:\./run|(?:env/bin/)?wanhelm) (.*)", text, re.MULTILINE
    )
    return [words for line in found if (words := shlex.split(line, comments=True))[0] != "test"]


def typed_at_prompt(page):
    return re.findall(r"^mininet> (.*)", page.read_text(), re.MULTILINE)


def save_files(page, folder):
    """Write each file that the page asks its reader to save, beside the examples."""
    if not (folder / "examples").exists():
        (folder / "examples").symlink_to(ROOT / "examples")
    pattern = r"Save this as `([^`]+)`.*?^```\w*\n(.*?)^```"
    for name, text in re.findall(pattern, page.read_text(), re.DOTALL | re.MULTILINE):
        (folder / name).write_text(text)
