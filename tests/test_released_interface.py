"""Every command, flag, name and parameter that a release offered is still there.

`released_interface.json` lists them. Add to it at a release; never take anything out.
"""

import importlib
import inspect
import json
from pathlib import Path

import click
import pytest

from fetlab import cli, moved

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text())


@pytest.mark.parametrize("verb", RELEASED["commands"])
def test_a_command_keeps_its_flags_and_choices(verb):
    offered = set()
    for parameter in cli.verbs.commands[verb].params:
        offered.update(parameter.opts)
        if isinstance(parameter.type, click.Choice):
            offered.update(f"{parameter.opts[0]}={choice}" for choice in parameter.type.choices)
    assert set(RELEASED["commands"][verb].split()) <= offered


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
