"""The manual names every tool, command and setting, and its links lead somewhere."""

import argparse
import re

from django.core.management import get_commands, load_command_class

from mcpserver.tools import TOOLS
from tests.support import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text()


def test_every_tool_and_argument_is_documented():
    rows = {row.split("`")[1]: row for row in page("tools.md").splitlines() if row.startswith("| `")}
    assert [
        (name, argument)
        for name, tool in TOOLS.items()
        for argument in (name, *tool.arguments)
        if f"`{argument}" not in rows.get(name, "")
    ] == []


def test_every_command_and_flag_is_documented():
    manual = page("commands.md") + page("loading.md")
    for name, app in get_commands().items():
        if app in ("workspace", "mcpserver"):
            load_command_class(app, name).add_arguments(parser := argparse.ArgumentParser(add_help=False))
            flags = re.findall(r"--[a-z-]+", parser.format_usage())
            assert f"`{name}" in page("commands.md") and [flag for flag in flags if flag not in manual] == [], name


def test_every_setting_is_documented():
    source = "".join(path.read_text() for path in (ROOT / "nekt/settings").glob("*.py"))
    assert {name for name in re.findall(r'"(NEKT_\w+)"', source) if f"`{name}`" not in page("settings.md")} == set()


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    pages = sorted((ROOT / "docs").glob("*.md"))
    for path in (ROOT / "README.md", *pages):
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", path.read_text()):
            assert (path.parent / target).exists(), (path.name, target)
    assert [path.name for path in pages if f"docs/{path.name}" not in (ROOT / "README.md").read_text()] == []
