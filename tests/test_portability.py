"""Process pools, copied folders, and systems that keep open files."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import fetlab
from fetlab.video.writing.atomic import clean_up_now

CHECKOUT = Path(__file__).parents[1]
TWICE = """
import multiprocessing, sys, cv2, fetlab, numpy as np
from concurrent.futures import ProcessPoolExecutor
if __name__ == "__main__":
    cv2.setNumThreads(4)
    video = np.random.default_rng(0).integers(0, 255, (3, 32, 32), np.uint8)
    for _ in range(2):
        cv2.GaussianBlur(np.zeros((900, 900), np.float32), (9, 9), 0)
        with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1])) as pool:
            for verb in fetlab.superresolve, fetlab.interpolate, fetlab.denoise:
                verb(video, "out.mkv", preset="fast", executor=pool, overwrite=True)
"""


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_second_pool_works_under_every_start_method(tmp_path, method):
    (tmp_path / "twice.py").write_text(TWICE)
    subprocess.run([sys.executable, "twice.py", method], cwd=tmp_path, check=True, timeout=400)
    assert len(fetlab.read_clip(tmp_path / "out.mkv")) == 3


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_an_environment_from_another_folder_is_built_again(tmp_path):
    for name in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(CHECKOUT / name, tmp_path)
    (tmp_path / ".venv").mkdir()
    for made_for, is_stale in (tmp_path.resolve(), False), (tmp_path / "original", True):
        (tmp_path / ".venv/.installed").write_text(f"{made_for}\n")
        os.utime(tmp_path / ".venv/.installed", (2e9, 2e9))
        plan = subprocess.run(
            ["make", "-n", "install"], cwd=tmp_path, capture_output=True, text=True
        )
        assert ("rm -rf .venv" in plan.stdout) == is_stale


@pytest.mark.parametrize(
    ("target", "resume"), [("out.y4m", False), ("out.tif", False), ("out.y4m", True)]
)
def test_an_interruption_closes_files_before_deleting_them(
    clip, tmp_path, monkeypatch, target, resume
):
    unlink, left = Path.unlink, []

    def as_on_windows(path, **options):
        if str(path.resolve()) in {each.path for each in psutil.Process().open_files()}:
            raise PermissionError(path)
        unlink(path, **options)

    def interrupt(progress, frames):
        clean_up_now()
        left.extend(tmp_path.rglob("*partial"))
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    monkeypatch.setattr("fetlab.jobs.progress.Progress.advance", interrupt)
    with pytest.raises((KeyboardInterrupt, ValueError)):
        fetlab.interpolate(clip, tmp_path / target, method="average", resume=resume)
    assert left == []


def test_a_notebook_without_the_extra_gets_one_line():
    code = "import sys; sys.modules.update(ipykernel=sys, bjontegaard=None); import fetlab.lab"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "fetlab[lab]" in said.splitlines()[-1]
