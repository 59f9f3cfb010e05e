"""The lock gives each platform a wheel of all that it needs. Nothing is installed or run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

CHECKOUT = Path(__file__).parents[1]
PYTHON = "3.11.9"
# uv's name for each platform, and what markers see there.
PLATFORMS = {
    "x86_64-unknown-linux-gnu": ("linux", "x86_64", "posix"),
    "aarch64-apple-darwin": ("darwin", "arm64", "posix"),
    "x86_64-apple-darwin": ("darwin", "x86_64", "posix"),
    "x86_64-pc-windows-msvc": ("win32", "AMD64", "nt"),
}


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_lock_resolves_to_wheels_and_pins_them_all(platform):
    line = "pip compile pyproject.toml --extra lab --extra dev --extra cluster --only-binary :all:"
    line += " --constraint requirements.lock --no-config --no-header --no-annotate"
    line += f" --python-platform {platform} --python-version {PYTHON}"
    done = subprocess.run(
        [sys.executable, "-m", "uv", *line.split()],
        cwd=CHECKOUT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    there = dict(
        zip(("sys_platform", "platform_machine", "os_name"), PLATFORMS[platform], strict=True)
    )
    there["python_full_version"] = PYTHON
    locked = map(Requirement, (CHECKOUT / "requirements.lock").read_text().splitlines())
    pins = {f"{r.name}{r.specifier}" for r in locked if not r.marker or r.marker.evaluate(there)}
    assert set(done.stdout.split()) == pins
