"""The built wheel, installed afresh with no lock, read-only, and with no system ffmpeg.

One environment has the newest Python that can be found and the newest dependencies; the other has
the oldest Python and the declared lower bounds. They are made and tried side by side.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fetlab
from fetlab.video.frames import to_samples

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX paths")

CHECKOUT = Path(__file__).parents[1]
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
FRAMES = 8

# With the newest dependencies, this one shows that the command itself starts, and can cache.
CACHED = "interpolate in.mp4 blocks.mkv --method mci"
COMMANDS = (
    "superresolve in.mp4 sharp.mp4",
    "superresolve noisy.y4m clean.mkv --denoise",
    "interpolate in.mp4 smooth.webm",
    "interpolate sharp.mp4 frames/ --preset fast --duration 0.4",
    "encode in.mp4 h264.mp4",
    "decode h264.mp4 h264.mov --codec hevc",
    "encode in.mp4 av1.mp4 --codec av1",
    "decode av1.mp4 av1.mkv --codec av1",
)
# Methods are imported only when chosen, so a missing dependency could hide in any module.
EVERY_METHOD = """
import importlib, pkgutil, sys, fetlab
from fetlab.methods import *
assert fetlab.__file__.startswith(sys.prefix), fetlab.__file__
for module in pkgutil.walk_packages(fetlab.__path__, "fetlab."):
    if not module.name.startswith(("fetlab.lab", "fetlab.__main__")):
        importlib.import_module(module.name)
clip = fetlab.read_clip("in.mp4")[:3]
for method in SUPERRESOLVERS:
    assert len(fetlab.superresolve(clip, method=method)) == 6
assert len(fetlab.superresolve("noisy.y4m", duration=0.3, denoise=True)) == 6
for method in INTERPOLATORS:
    assert len(fetlab.interpolate(clip, method=method)) == 6
for scheme in SCHEMES:
    fetlab.encode(clip, f"{scheme}.mp4", scheme=scheme)
    assert len(fetlab.decode(f"{scheme}.mp4")) == 6
# In this process, since with nowhere to cache each command would compile its kernels again.
for line in sys.argv[1:]:
    fetlab.cli.verbs.main(line.split(), standalone_mode=False)
"""


def pythons():
    """The supported interpreters on the PATH and in pyenv, oldest first."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    named = (shutil.which(f"python3.{minor}") for minor in range(11, 30))
    found = {}
    for python in (*filter(None, named), *pyenv.glob("versions/3.*/bin/python"), sys.executable):
        answer = subprocess.run([python, "--version"], capture_output=True, text=True)
        if (version := re.fullmatch(r"Python 3\.(\d+)\.\d+\n", answer.stdout)) and int(
            version[1]
        ) > 10:
            found[int(version[1])] = python
    return [found[minor] for minor in sorted(found)]


def install(home, python, requirements):
    subprocess.run([python, "-m", "venv", "--without-pip", home], check=True)
    pip = [*PIP, "--python", home / "bin/python", "install", "--no-compile", "--prefer-binary"]
    subprocess.run([*pip, *requirements], check=True)
    # Modes would not stop root, but a file where numba wants its folder stops anyone.
    for package in home.glob("lib/*/site-packages/fetlab/**/__init__.py"):
        package.with_name("__pycache__").touch()


def run(home, *command, **variables):
    """What a command says on standard error, and its status."""
    variables |= {"PATH": str(home / "bin"), "HOME": f"{os.devnull}/nowhere"}
    done = subprocess.run(command, cwd=home, env=variables, capture_output=True, text=True)
    return done.stderr, done.returncode


def verbs(home, lines):
    cache = str(home / "cache")
    return {line: run(home, "fetlab", *line.split(), NUMBA_CACHE_DIR=cache) for line in lines}


@pytest.fixture(scope="module")
def trials(tmp_path_factory, make_clip):
    folder = tmp_path_factory.mktemp("installs")
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT], check=True)
    [wheel] = folder.glob("*.whl")
    bounds = [each.replace(">=", "==") for each in PROJECT["dependencies"]]
    found, homes = pythons(), [folder / "lowest", folder / "newest"]
    clip, random = make_clip(FRAMES), np.random.default_rng(0)
    # The denoiser's networks are left out for clean video.
    noisy = tuple(to_samples(random.normal(plane, 6), 255) for plane in clip.planes)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(install, homes, (found[0], found[-1]), ([wheel, *bounds], [wheel])))
        for home in homes:
            fetlab.write_clip(clip, home / "in.mp4")
            fetlab.write_clip(fetlab.Clip(noisy, clip.info), home / "noisy.y4m")
        uncached = pool.submit(run, homes[1], "python", "-c", EVERY_METHOD, *COMMANDS)
        results = {"lowest": verbs(homes[0], COMMANDS), "newest": verbs(homes[1], [CACHED])}
    yield folder, results, uncached.result()
    shutil.rmtree(folder)


@pytest.mark.parametrize("versions", ["lowest", "newest"])
def test_all_verbs_run_with_nothing_on_stderr(trials, versions):
    folder, results, _ = trials
    assert set(results[versions].values()) == {("", 0)}, results[versions]
    assert any((folder / versions / "cache").rglob("*.nbi"))
    for verb, _, target, *_ in map(str.split, COMMANDS):
        if verb != "encode":
            assert len(fetlab.read_clip(folder / versions / target)) == 2 * FRAMES


def test_every_method_runs_with_nowhere_to_cache(trials):
    folder, _, outcome = trials
    assert outcome == ("", 0)
    assert not any((folder / "newest/lib").glob("*/site-packages/fetlab/**/*.nbi"))
