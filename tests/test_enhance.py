import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fetlab
from fetlab import Clip, FetlabError, cli
from fetlab.video.frames import StreamInfo, to_samples


def bars(degrees, noise=0, count=10):
    """Discs that move 9 pixels a frame under some shutter. Their edges are as soft as a lens's."""
    y, x = np.mgrid[:96, :192]
    within = degrees / 360 * ((np.arange(12) + 0.5) / 12 - 0.5)

    def instant(time):
        distance = np.hypot((x - 9 * time) % 96 - 48, y - 48)
        return 70 + 110 * np.clip((26 - distance) / 2, 0, 1)

    video = np.array([np.mean([instant(t + d) for d in within], axis=0) for t in range(count)])
    return to_samples(np.random.default_rng(0).normal(video, noise), 255)


def chosen(video, *target, **options):
    return fetlab.enhance(video, *target, dry_run=True, **options).partition("Same as: fetlab ")[2]


def test_it_chooses_by_the_shutter_the_noise_and_the_repeats():
    assert chosen(bars(360)) == "superresolve IN OUT"
    assert chosen(bars(360, noise=4)) == "superresolve IN OUT --denoise"
    assert chosen(bars(20), slow=8) == "interpolate IN OUT --slow 8"
    assert chosen(bars(360).repeat(2, 0)) == "interpolate IN OUT --repeats smooth"
    *words, degrees = chosen(bars(180)).split()
    assert words == ["superresolve", "IN", "OUT", "--shutter"] and abs(int(degrees) - 180) <= 30


def test_a_still_scene_that_twitches_has_no_repeated_frames(make_clip):
    video = make_clip(24, 96, 64, velocity=(0, 0)).luma * 0.8
    for start in 2, 4, 6:
        video[start:, 20:30, 4 * start : 4 * start + 10] += 40
    video = to_samples(np.random.default_rng(0).normal(video, 1), 255)
    assert "--repeats" not in chosen(video)
    assert "--repeats" in chosen(video[:8])


def test_deep_video_is_written_as_hevc_unless_told_otherwise(make_clip):
    deep = make_clip(3, bit_depth=10, transfer=18)
    assert chosen(deep, "out.mp4").endswith("--codec hevc")
    for target, options in (
        ("out.mkv", {}),
        ("out.mp4", {"compatible": True}),
        ("out.mp4", {"codec": "av1"}),
    ):
        assert "hevc" not in chosen(deep, target, **options)


def test_the_command_that_it_prints_gives_the_same_bytes_also_from_a_pipe(ffmpeg, files):
    fetlab.write_clip(
        Clip((bars(180, noise=4),), StreamInfo(192, 96, chroma="grey")), "my clip.y4m"
    )
    options = {"factor": 3.0, "preset": "fast", "crop": "64x48+8+8", "brighten": 0.5}
    command = chosen("my clip.y4m", "out.y4m", **options)
    assert files() == ["my clip.y4m"]
    fetlab.enhance("my clip.y4m", "own.y4m", **options)
    cli.verbs.main(shlex.split(command), standalone_mode=False)
    assert Path("own.y4m").read_bytes() == Path("out.y4m").read_bytes()
    flags = [
        "enhance",
        "-",
        "-",
        "--factor",
        "3",
        "--preset",
        "fast",
        "--crop",
        "64x48+8+8",
        "--brighten",
        "0.5",
    ]
    data = Path("my clip.y4m").read_bytes()
    piped = subprocess.run(
        [sys.executable, "-m", "fetlab", *flags], input=data, capture_output=True
    )
    assert piped.stdout == Path("out.y4m").read_bytes()


@pytest.mark.parametrize(
    "options", [{"crop": "900x9+0+0"}, {"at": 9}, {"fps": 2}, {"factor": 2, "fps": 60}]
)
def test_a_dry_run_refuses_what_a_run_would(clip, options):
    with pytest.raises(FetlabError):
        fetlab.enhance(clip, dry_run=True, **options)
