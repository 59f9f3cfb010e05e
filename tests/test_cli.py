"""The command line, run as a user runs it."""

import inspect
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import fetlab
from fetlab import cli

FETLAB = [sys.executable, "-m", "fetlab"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, limits and terminals")


def run(line, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([*FETLAB, *line.split(" ")], text=True, **options)


def assert_refused(result, reason):
    assert result.returncode > 0
    [line] = result.stderr.splitlines()
    assert line.startswith("fetlab: ")
    assert reason in line


def test_options_and_defaults_match_the_library():
    for name, verb in cli.verbs.commands.items():
        parameters = inspect.signature(getattr(fetlab, name)).parameters
        given = verb.make_context(name, ["in", "out"]).params
        del given["source"], given["target"]
        assert {k: str(v) for k, v in given.items()} == {
            k: str(parameters[k].default) for k in given
        }


def test_help_has_examples_and_imports_nothing_heavy():
    result = run("encode --help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert (result.returncode, "fetlab encode night.mp4" in result.stdout) == (0, True)
    assert "click" in result.stderr
    assert "numpy" not in result.stderr


def test_a_run_is_silent_but_for_notices_and_its_closing_line(film):
    film("a_qcif.yuv", size="176x144")
    line = "superresolve a_qcif.yuv 夜.mkv --method linear --factor 4 --duration 0.1"
    result = run(line, env={**os.environ, "PYTHONIOENCODING": "cp1252"})
    assert result.stderr == "fetlab: note: the frames are taken as 30 fps; --rate sets another\n"
    assert result.stdout.startswith("\\u591c.mkv: 12 frames at 120 fps (0.10 s), written in")


def test_encode_and_decode(film):
    Path(film("a.mp4")).rename("-a.mp4")
    run("encode --scheme mr --tsr linear --lambda 50 --report r.json -- -a.mp4 b.mp4", check=True)
    assert len(json.loads(Path("r.json").read_text())["frames"]) == 10
    assert "20 frames at 20 fps" in run("decode b.mp4 c.y4m").stdout


@pytest.mark.parametrize("options", ["", "-pix_fmt yuv422p10le -strict -1", "-vf setfield=tff"])
def test_a_pipe_gives_what_files_give(film, options):
    data = Path(film("a.y4m", options)).read_bytes()
    piped = subprocess.run(
        [*FETLAB, "interpolate", "-", "-", "--method", "average", "--start", "0.2"],
        input=data,
        capture_output=True,
        check=True,
    )
    fetlab.interpolate("a.y4m", "b.y4m", method="average", start=0.2)
    assert piped.stdout == Path("b.y4m").read_bytes()
    assert b"standard output: 16 frames" in piped.stderr


def test_a_pipe_is_encoded_at_a_bitrate(film, tmp_path):
    with Path(film("a.y4m")).open() as pipe:
        options = {"stdin": pipe, "env": {**os.environ, "TMPDIR": str(tmp_path)}, "check": True}
        run("encode - b.mp4 --scheme mr --tsr linear --bitrate 50", **options)
    fetlab.encode("a.y4m", "c.mp4", scheme="mr", tsr="linear", bitrate=50)
    assert Path("b.mp4").read_bytes() == Path("c.mp4").read_bytes()
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("kept", "reason"),
    [(slice(0), "empty"), (slice(1, None), "not Y4M"), (slice(-9), "cut short")],
)
def test_a_bad_pipe_is_refused(film, kept, reason, files):
    data = Path(film("a.y4m", seconds=0.3)).read_bytes()[kept]
    line = [*FETLAB, "interpolate", "-", "b.mp4", "--method", "average", "--strict"]
    result = subprocess.run(line, input=data, capture_output=True)
    result.stderr = result.stderr.decode()
    assert_refused(result, reason)
    assert files() == ["a.y4m"]


def test_a_pipe_that_breaks_off_keeps_its_whole_frames_at_any_rate(film, monkeypatch, caplog):
    Path("cut").write_bytes(Path(film("a.y4m")).read_bytes()[:-9])
    with Path("cut").open() as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        clip = fetlab.read_clip("-", rate=3)
    assert (len(clip), clip.info.rate, "cut short at 3.00 s" in caplog.text) == (9, 3, True)


@posix
def test_a_closed_pipe_is_one_line(film):
    theirs, ours = os.pipe()
    os.close(theirs)
    result = run(f"superresolve {film('a.y4m')} - --method linear", stdout=ours)
    os.close(ours)
    assert_refused(result, "cannot write standard output")


def test_a_folder_of_videos_is_taken_one_by_one(film):
    Path("in").mkdir()
    for name in ("a.mkv", "b.mkv", "b.mov", "c.h264"):
        film(f"in/{name}")
    Path("in/c.h264").rename("in/c")
    Path("in/index.dat").write_bytes(bytes(999))
    Path("in/0.mp4").write_text("no video")
    result = run("interpolate in out/ --method average")
    assert result.returncode == 1
    assert result.stderr.endswith("fetlab: 1 of 5 videos were refused\n")
    assert "passed over, as not among the videos: index.dat\n" in result.stderr
    made = {path.name: len(fetlab.read_clip(path)) for path in Path("out").iterdir()}
    assert made == {"a.mp4": 20, "b.mkv.mp4": 20, "b.mov.mp4": 20, "c.mp4": 20}


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("frobnicate", "No such command"),
        ("decode - a.mp4", "standard input"),
        ("decode a.mp4", "Missing argument 'OUT'"),
        ("interpolate a.mp4 b.mp4 --method magic", "'magic' is not one of"),
        ("encode a.mp4 b.mp4 --qp 30 --bitrate 9", "only one of"),
        ("decode two\nlines.mp4 b.mp4", "two\\nlines.mp4 does not exist"),
    ],
)
def test_refusals_are_one_line(tmp_path, line, reason):
    assert_refused(run(line, cwd=tmp_path), reason)
    assert list(tmp_path.iterdir()) == []


@posix
def test_a_terminal_gets_a_bar(film):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    run(f"superresolve {film('a.y4m')} b.y4m --method linear", stderr=theirs, check=True)
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as terminal:
        assert b"0/20 [00:00<" in terminal.read(4096)


@posix
@pytest.mark.parametrize(
    "line",
    [
        "superresolve a.y4m b.y4m --method linear",
        "superresolve a.y4m b.mkv --method linear",
        "encode a.y4m b.mp4 --scheme mr --tsr linear --qp 5 --report r.json",
    ],
)
def test_a_full_disk_leaves_nothing(film, line, files):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    film("a.y4m")
    result = run(line, preexec_fn=limit, env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"})
    assert_refused(result, "cannot write b.")
    assert files() == ["a.y4m"]


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file_and_no_child(ffmpeg, number, files):
    with Path("a_cif_25fps.yuv").open("wb") as endless:
        endless.truncate(352 * 288 * 3 // 2 * 5000)
    with subprocess.Popen(
        [*FETLAB, "superresolve", "a_cif_25fps.yuv", "b.mkv", "--method", "linear"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        children = []
        while process.poll() is None and not any("-nostdin" in c for c in command_lines(children)):
            time.sleep(0.05)
            children = psutil.Process(process.pid).children()
        process.send_signal(number)
        assert process.stderr.read() == b"fetlab: interrupted\n"
    assert process.returncode == 128 + number
    assert files() == ["a_cif_25fps.yuv"]
    assert not any(child.is_running() for child in children)


def command_lines(processes):
    return [process.as_dict(["cmdline"])["cmdline"] or [] for process in processes]
