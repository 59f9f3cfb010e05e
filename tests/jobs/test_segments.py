"""However a verb's segments are run, the result is the same."""

import errno
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import fetlab
from fetlab import FetlabError
from fetlab.coding import decoder, encoder
from fetlab.interpolation import pipeline
from fetlab.jobs import resume, versions
from fetlab.jobs.stages import interpolate, split

KEPT = Path("out.mp4.fetlab-resume")
# For each verb: its source, quick options, and the function that does one segment's work.
VERBS = {
    "superresolve": ("in.y4m", {"method": "linear"}, (split, "superresolve_segment")),
    "interpolate": ("in.y4m", {"method": "average"}, (pipeline, "_new_frames")),
    "encode": ("in.y4m", {"scheme": "mr", "tsr": "linear"}, (encoder, "run")),
    "decode": ("coded.mp4", {}, (decoder, "run")),
}


@pytest.fixture(scope="module")
def sources(make_clip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    fetlab.write_clip(make_clip(200, 32, 32, velocity=(0.3, 0.1)), folder / "in.y4m")
    fetlab.encode(folder / "in.y4m", folder / "coded.mp4", **VERBS["encode"][1])
    return folder


@pytest.fixture(autouse=True)
def workplace(sources, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(sources, tmp_path, dirs_exist_ok=True))


def run(verb, target="out.mp4", **options):
    source, quick, _ = VERBS[verb]
    getattr(fetlab, verb)(source, target, **quick | options)
    return Path(target).read_bytes()


def counted(verb, **options):
    """How many segments a run makes."""
    calls, work = [], getattr(*VERBS[verb][2])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(*VERBS[verb][2], lambda *a, **k: calls.append(1) or work(*a, **k))
        run(verb, **options)
    return len(calls)


def interrupt(verb, **options):
    """Break off a run near its end."""

    def advance(self, frames):
        self.frames += frames
        if self.frames > (140 if verb == "encode" else 280):
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("fetlab.jobs.progress.Progress.advance", advance)
        run(verb, **options)


def test_threads_and_processes_give_the_same_bytes():
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, get_context("spawn")) as process:
        for verb in VERBS:
            results = {run(verb, executor=e, overwrite=True) for e in (None, threads, process)}
            assert len(results) == 1


@pytest.mark.parametrize("options", [{"preset": "fast"}, {"method": "star"}, {"method": "mci"}])
def test_the_joins_between_segments_do_not_show(make_clip, monkeypatch, options):
    clip = make_clip(12, 32, 32)
    whole = fetlab.interpolate(clip, **options)
    monkeypatch.setattr(interpolate, "MAX_FRAMES", 4)
    calls, work = [], pipeline._new_frames
    monkeypatch.setattr(pipeline, "_new_frames", lambda *a, **k: calls.append(1) or work(*a, **k))
    assert np.abs(fetlab.interpolate(clip, **options).luma - whole.luma.astype(int)).mean() < 0.05
    assert len(calls) == 3


@pytest.mark.parametrize("verb", VERBS)
def test_a_resumed_run_does_only_what_is_left(verb, files):
    everything = counted(verb, target="whole.mp4")
    before = files()
    interrupt(verb)
    assert files() == before
    interrupt(verb, resume=True)
    assert files() == sorted([*before, KEPT.name])
    kept = len(list(KEPT.iterdir()))
    assert 0 < counted(verb, resume=True) == everything - kept < everything
    assert Path("out.mp4").read_bytes() == Path("whole.mp4").read_bytes()
    assert files() == sorted([*before, "out.mp4"])


@pytest.mark.parametrize("change", ["input", "option", "version", "cut", "flipped", "swapped"])
def test_stale_and_damaged_segments_are_made_again(monkeypatch, caplog, change):
    interrupt("interpolate", resume=True)
    first, second = sorted(KEPT.iterdir())
    options = {"factor": 3} if change == "option" else {}
    if change == "version":
        monkeypatch.setattr(resume, "versions", lambda: {"fetlab": "99"})
    elif change == "cut":
        first.write_bytes(first.read_bytes()[:-1])
    elif change == "swapped":
        first.write_bytes(second.read_bytes())
    elif change != "option":
        data = np.fromfile(path := "in.y4m" if change == "input" else first, np.uint8)
        data[200] ^= 64
        data.tofile(path)
    assert run("interpolate", resume=True, **options) == run("interpolate", "whole.mp4", **options)
    assert ("changed" if change in ("input", "option", "version") else "damaged") in caplog.text
    assert not KEPT.exists()


def test_a_kept_file_cannot_call_anything():
    KEPT.mkdir()
    list(resume.Slot(KEPT / "planted").through([os.getcwd]))
    with pytest.raises(FetlabError, match="never writes"):
        list(resume.Slot(KEPT / "planted").through([]))


@pytest.mark.skipif(os.name != "posix", reason="needs locks")
@pytest.mark.parametrize("target", ["out.mkv", "out/"])
def test_a_killed_run_goes_on_and_leaves_nothing_behind(files, target):
    before, data = files(), Path("in.y4m").read_bytes()
    line = [
        sys.executable,
        "-m",
        "fetlab",
        "interpolate",
        "-",
        target,
        "--method=average",
        "--resume",
    ]
    # The input stalls, so the run cannot finish before it is killed.
    with subprocess.Popen(line, stdin=subprocess.PIPE) as process:
        process.stdin.write(data[: len(data) // 2])
        process.stdin.flush()
        while process.poll() is None and not any(Path().glob("*-resume/*[0-9a-f]")):
            time.sleep(0.05)
        with pytest.raises(FetlabError, match="another fetlab"):
            fetlab.interpolate("in.y4m", target, method="average", resume=True)
        process.kill()
    done = subprocess.run(line, input=data, capture_output=True, check=True)
    assert b"resuming" in done.stderr
    assert files() == sorted([*before, Path(target).name])
    fetlab.interpolate("in.y4m", whole := f"whole-{target}", method="average")
    np.testing.assert_equal(fetlab.read_clip(target).planes, fetlab.read_clip(whole).planes)


def test_windows_takes_a_lock_too(monkeypatch):
    locked = set()

    def locking(handle, mode, length):
        if (file := os.fstat(handle).st_ino) in locked:
            raise OSError(errno.EACCES, "Permission denied")
        locked.add(file)

    monkeypatch.setattr(resume, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    with resume.keeping(Path("out.mp4")), pytest.raises(FetlabError, match="another fetlab"):
        run("interpolate", resume=True)
    assert (len(locked), KEPT.exists()) == (1, False)


@pytest.mark.parametrize("name", ["code.py", "weights.onnx", "weights.npz"])
def test_the_version_follows_all_code_and_weights(monkeypatch, name):
    monkeypatch.setattr(versions, "PACKAGE", Path())
    before = versions.own_version.__wrapped__()
    Path(name).write_text("changed")
    assert versions.own_version.__wrapped__() != before


@pytest.mark.parametrize("target", [None, "-"])
def test_resuming_needs_a_place(target):
    with pytest.raises(FetlabError, match="--resume needs"):
        fetlab.interpolate("in.y4m", target, resume=True)


def test_a_gop_with_other_parameter_sets_is_not_joined(monkeypatch, files):
    work, before = encoder.run, files()

    def other_settings(job):
        info = replace(job.footage.info, full_range=job.footage.index == 2)
        return work(replace(job, footage=replace(job.footage, info=info)))

    monkeypatch.setattr(encoder, "run", other_settings)
    with ThreadPoolExecutor(1) as worker, pytest.raises(FetlabError, match="parameter sets"):
        run("encode", executor=worker)
    assert files() == before


@pytest.mark.parametrize("codec", ["h264", "av1"])
def test_gops_of_the_default_scheme_can_be_kept(codec):
    KEPT.mkdir()
    clip = fetlab.read_clip("in.y4m", duration=0.3)
    gops = list(
        map(encoder.run, encoder.jobs(clip, clip.info, encoder.EncoderSettings(codec=codec)))
    )
    list(resume.Slot(KEPT / "gop").through(gops))
    assert list(resume.Slot(KEPT / "gop").through([])) == gops
