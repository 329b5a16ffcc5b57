"""The code in the manual runs, and prints what the manual says."""

import doctest
import re
import runpy
import shlex
import shutil
import sys

import click
import pytest
from support.running import ROOT

from shapehash.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def clone(run, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_sessions(page, clone):
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed == 0


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_shell_sessions(page, clone, run):
    for line, expected in re.findall(
        r"^\$ shapehash (.*)\n((?:[^$].*\n)*)", "".join(blocks(page, "console")), re.M
    ):
        printed = run(*shlex.split(line)).out
        assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("name", main.commands)
def test_every_command_and_option_has_help_and_is_in_the_manual(name):
    command, manual = main.commands[name], "".join(page.read_text("utf-8") for page in PAGES)
    assert command.help
    assert f"`{name} " in manual
    for option in command.params:
        if isinstance(option, click.Option):
            assert option.help
            assert re.search(rf"`{option.opts[-1]}[` ]", manual), option.opts


def test_the_example_town_is_what_its_script_makes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make_buildings.py", str(tmp_path / "town")])
    runpy.run_path(str(ROOT / "examples/make_buildings.py"))
    assert (tmp_path / "town").read_text() == (ROOT / "examples/buildings.geojson").read_text()
