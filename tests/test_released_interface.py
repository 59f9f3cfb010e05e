"""Every command, flag, name and parameter that a release offered is still there.

`released_interface.json` lists them. Add to it at a release; never take anything out.
`released_notebooks.json` has code cells of released notebooks, unchanged, without the slow ones.
"""

import importlib
import inspect
import json
from pathlib import Path

import pytest

from fetlab import cli, moved
from fetlab.lab import study

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text())
NOTEBOOKS = json.loads(Path(__file__).with_name("released_notebooks.json").read_bytes())


@pytest.mark.parametrize("verb", RELEASED["commands"])
def test_a_command_keeps_its_flags_and_choices(verb):
    offered = {flag: each for each in cli.verbs.commands[verb].params for flag in each.opts}
    for flag, _, value in (each.partition("=") for each in RELEASED["commands"][verb].split()):
        assert flag in offered
        if value:
            assert str(offered[flag].type.convert(value, None, None)) == value


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_name_keeps_its_parameters_in_their_places(name):
    module, attribute = name.split(":")
    value = getattr(importlib.import_module(module), attribute)
    if not (released := RELEASED["names"][name].split()):
        return
    parameters = inspect.signature(value).parameters
    assert set(released) <= set(parameters)
    placed = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert placed[: len(released)] == released[: len(placed)]
    added = [p for p in parameters.values() if p.name not in released]
    assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in added)


def test_only_released_paths_are_forwarded():
    assert {f"fetlab.{path}" for path in moved.MOVED} <= {
        name.split(":")[0] for name in RELEASED["names"]
    }
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("fetlab.coding.auto_fit")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_cells_of_a_released_notebook_run_and_their_checks_hold(name, monkeypatch):
    # The figures are still drawn, but rendering them would take most of the time.
    monkeypatch.setattr(
        study, "png", lambda figure: study.plt.close(figure) or b"\x89PNG\r\n\x1a\n"
    )
    namespace = {}
    for cell in NOTEBOOKS[name]:
        exec(cell, namespace)
