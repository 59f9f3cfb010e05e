"""The built wheel, in an environment that holds only what it asks for, with no system ffmpeg."""

import os
import subprocess
import sys
import sysconfig
import venv
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import fetlab

CHECKOUT = Path(__file__).parents[1]

# Methods are imported only when chosen, so a missing dependency could hide in any module.
PYTHON_CHECK = """
import importlib, pkgutil, sys, numpy, fetlab
assert fetlab.__file__.startswith(sys.prefix), fetlab.__file__
for module in pkgutil.walk_packages(fetlab.__path__, "fetlab."):
    if not module.name.startswith(("fetlab.lab", "fetlab.__main__")):
        importlib.import_module(module.name)
frames = numpy.zeros((3, 16, 16), numpy.uint8)
assert len(fetlab.superresolve(frames, method="linear")) == 6
assert len(fetlab.interpolate(frames, method="average")) == 6
fetlab.encode(frames, "array.mp4", scheme="mr", tsr="linear")
assert len(fetlab.decode("array.mp4")) == 6
"""


def dependencies(name):
    for requirement in map(Requirement, distribution(name).requires or []):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            yield requirement.name
            yield from dependencies(requirement.name)


@pytest.mark.skipif(os.name != "posix", reason="links packages into a new environment")
def test_the_wheel_works_outside_the_checkout(clip, tmp_path):
    home = tmp_path / "env"
    venv.create(home, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, CHECKOUT], check=True)
    [wheel] = tmp_path.glob("*.whl")
    install = ["--python", home / "bin/python", "install", "--no-deps", "--no-index", wheel]
    subprocess.run([*pip, *install], check=True)

    # Linking the declared dependencies takes no time; installing them again would take minutes.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    for package in map(distribution, set(dependencies("fetlab"))):
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            (packages / top).symlink_to(package.locate_file(top))

    def run(*command):
        subprocess.run(command, cwd=tmp_path, env={"PATH": str(home / "bin")}, check=True)

    fetlab.write_clip(clip, tmp_path / "in.mp4")
    run("fetlab", "superresolve", "in.mp4", "a.mp4", "--method", "linear")
    run("fetlab", "interpolate", "in.mp4", "b.mkv", "--method", "average")
    run("fetlab", "encode", "in.mp4", "coded.mp4", "--scheme", "mr", "--tsr", "linear")
    run("fetlab", "decode", "coded.mp4", "c.y4m")
    run("python", "-c", PYTHON_CHECK)
    for name in ("a.mp4", "b.mkv", "c.y4m"):
        assert len(fetlab.read_clip(tmp_path / name)) == 2 * len(clip)
