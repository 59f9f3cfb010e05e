"""Temporal super-resolution, frame interpolation and H.264 coding for video with too few frames."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fetlab import moved
from fetlab.runtime.errors import FetlabError

if TYPE_CHECKING:
    from fetlab.api import compare, decode, denoise, encode, interpolate, superresolve
    from fetlab.choice import enhance
    from fetlab.video.clip import Clip, write_clip
    from fetlab.video.reading.reader import read_clip

__all__ = [
    "Clip",
    "FetlabError",
    "compare",
    "decode",
    "denoise",
    "encode",
    "enhance",
    "interpolate",
    "read_clip",
    "superresolve",
    "write_clip",
]

moved.install()

# Once loaded, ONNX Runtime would report to its maker, and complain if there is no writable home.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# Loaded on first use, so that `fetlab --help` does not wait for NumPy and FFmpeg.
_HOMES = {
    "enhance": "choice",
    "Clip": "video.clip",
    "read_clip": "video.reading.reader",
    "write_clip": "video.clip",
}


def __getattr__(name: str) -> Any:
    if name == "lab":
        return import_module("fetlab.lab")
    if name not in __all__:
        raise AttributeError(f"module 'fetlab' has no attribute {name!r}")
    return getattr(import_module(f"fetlab.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
