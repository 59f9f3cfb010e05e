"""Data sets, rendered scenes, metrics, experiments, plots, the cache and benchmarks."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from fetlab.runtime.errors import FetlabError

_HOMES = {"evaluate": "engine", "OnFrames": "methods"}
EXTRA = ("bjontegaard", "ipywidgets", "joblib", "matplotlib", "pooch", "skvideo")

# Outside a notebook, the parts that need none of these still load.
if "ipykernel" in sys.modules and (_missing := [name for name in EXTRA if not find_spec(name)]):
    raise FetlabError(
        f"the notebooks need fetlab's lab extra ({', '.join(_missing)} not found): "
        "install 'fetlab[lab]' as docs/install.md shows"
    )


def __getattr__(name: str) -> Any:
    """`evaluate` and `OnFrames`, which are loaded on first use."""
    if name not in _HOMES:
        raise AttributeError(f"module 'fetlab.lab' has no attribute {name!r}")
    return getattr(import_module(f"fetlab.lab.evaluation.{_HOMES[name]}"), name)
