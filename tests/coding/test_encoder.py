import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fetlab import decode, superresolve
from fetlab.coding import rate
from fetlab.coding.encoder import Report, jobs, join, run, split_gops
from fetlab.coding.settings import EncoderSettings
from fetlab.lab.measure.metrics import psnr
from fetlab.papers.trellis.h264 import EXACT_QP
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.packets import CodedStream


def encode(clip, executor=None, **settings):
    report, units = Report(), []
    for gop in (executor.map if executor else map)(
        run, jobs(clip, clip.info, EncoderSettings(**settings))
    ):
        report.add(gop)
        units += [packet.data for packet in gop.packets]
    return report.as_dict(), units


@pytest.mark.parametrize(
    ("frames", "facts", "settings"),
    [
        (7, {}, {"scheme": "adapt", "lagrangian": 150, "window": 5}),
        (1, {}, {"scheme": "adapt"}),
        (2, {"chroma": "grey"}, {"scheme": "fix", "qp": 35}),
        (31, {}, {"scheme": "mr", "qp": 30}),
        (5, {"bit_depth": 10, "chroma": "422"}, {"scheme": "hr", "tsr": "linear"}),
        (6, {}, {"scheme": "mr", "tsr": "steered"}),
    ],
)
def test_the_report_is_what_the_decoder_gets(make_clip, frames, facts, settings):
    clip = make_clip(frames, 48, 32, **facts)
    report, units = encode(clip, **settings)
    decoded = decode(CodedStream.of(units, clip.info), strict=True)
    info = decoded.info
    peak, method = info.peak, EncoderSettings(**settings).method
    reference = superresolve(clip, method=method)
    output = Clip.from_frames(decoded, info)
    assert (len(output), info.rate) == (2 * frames, 2 * clip.info.rate)
    assert report["psnr"] == pytest.approx(psnr(output.luma, reference.luma, peak), abs=1e-3)
    assert report["bits"] == 8 * sum(map(len, units))
    assert psnr(output.planes[-1], reference.planes[-1], peak) > 26
    spans = [{"SR": 1, "MR": 2, "LR": 4}[frame["kind"]] for frame in report["frames"]]
    assert [frame["start"] for frame in report["frames"]] == list(np.cumsum([0, *spans[:-1]]))
    if "qp" in settings:
        assert {frame["qp"] for frame in report["frames"]} == {settings["qp"]}


@pytest.mark.parametrize(
    ("scheme", "frames", "bitrate"),
    [("hr", 33, 30), ("mr", 33, 6), ("fix", 9, 20), ("adapt", 8, 14)],
)
def test_a_bitrate_is_met(make_clip, scheme, frames, bitrate):
    clip = make_clip(frames)
    report, _ = encode(clip, scheme=scheme, bitrate=bitrate, tsr="linear")
    assert report["bits"] * clip.info.rate / frames / 1000 == pytest.approx(bitrate, rel=0.05)


@pytest.mark.parametrize(("bitrate", "qp"), [(1e-6, 51), (1e9, 0)])
def test_an_impossible_bitrate_ends_at_the_last_qp(clip, bitrate, qp):
    report, _ = encode(clip, scheme="mr", bitrate=bitrate, tsr="linear")
    assert {frame["qp"] for frame in report["frames"]} == {qp}


def test_a_lull_leaves_its_bits_to_the_busy_stretch(make_clip):
    clips = [make_clip(30, velocity=velocity) for velocity in ((0, 0), (2.3, 1.1))]
    _, (calm, busy) = rate.allocate([rate.probe(list(c), c.info) for c in clips], 40_000)
    assert calm + busy == pytest.approx(40_000)
    assert busy > 1.5 * calm


def test_gops_end_at_cuts_and_only_the_last_says_so(make_clip):
    first, second = make_clip(8), make_clip(5, seed=1)
    gops = list(split_gops([*first, *second], first.info, "linear", 4))
    assert [(gop.start, len(gop.captured), gop.last) for gop in gops] == [
        (0, 4, False),
        (8, 4, False),
        (16, 4, False),
        (24, 1, True),
    ]


def test_the_bytes_do_not_depend_on_the_executor(make_clip):
    clip = make_clip(34, 32, 32)
    with ThreadPoolExecutor(1) as executor:
        assert encode(clip, executor, scheme="fix", qp=30) == encode(clip, scheme="fix", qp=30)


@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": "best"},
        {"qp": 52},
        {"qp": 20.5},
        {"qp": 20, "bitrate": 100},
        {"bitrate": 0},
        {"lagrangian": float("nan")},
        {"window": 1},
        {"tsr": "magic"},
        {"codec": "vp9"},
        {"codec": "av1", "scheme": "mr"},
        {"preset": "slow"},
        {"preset": "fast", "scheme": "adapt"},
        {"denoise": True, "tsr": "linear"},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(FetlabError):
        EncoderSettings(**settings)


@pytest.mark.parametrize(("frames", "size"), [(40, 4), (30, 15), (31, 20), (45, 40)])
def test_gops_hold_the_frames_of_superresolve_wherever_they_end(make_clip, frames, size):
    clip = make_clip(frames, 32, 32)
    gops = list(split_gops(clip, clip.info, "linear", size))
    assert [gop.start for gop in gops] == list(range(0, 2 * frames, 2 * size))
    assert [gop.last for gop in gops] == [False] * (len(gops) - 1) + [True]
    np.testing.assert_array_equal([f[0] for gop in gops for f in gop.captured], clip.luma)
    halves = [frame[0] for frame in superresolve(clip, method="linear")]
    np.testing.assert_array_equal([f[0] for gop in gops for f in gop.reference], halves)


def test_jobs_travel_and_gops_of_other_parameter_sets_are_not_joined(make_clip, monkeypatch):
    clip = make_clip(34, 32, 32)
    first, second = jobs(clip, clip.info, EncoderSettings("mr", tsr="linear"))
    coded = run(first), run(pickle.loads(pickle.dumps(second)))
    assert list(join(coded)) == [run(first), run(second)]
    monkeypatch.setitem(EXACT_QP, "8x8dct", 0)
    with pytest.raises(FetlabError, match=r"GOP 1 .* other parameter sets"):
        list(join([coded[0], run(second)]))
