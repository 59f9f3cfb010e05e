from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from fetlab import decode, superresolve
from fetlab.coding.auto import scheme as auto
from fetlab.coding.auto import smoothing, stock
from fetlab.coding.bitstream import nal, stream
from fetlab.coding.encoder import Report, jobs, run, split_gops
from fetlab.coding.formats.version2 import records
from fetlab.coding.settings import EncoderSettings, lagrangian_of
from fetlab.lab.data.datasets import expose
from fetlab.lab.measure.metrics import psnr
from fetlab.papers.trellis.graph import LR, MR, SR
from fetlab.runtime import parallel
from fetlab.video.clip import Clip
from fetlab.video.packets import CodedStream


def encode(clip, executor=None, **options):
    work = jobs(clip, clip.info, EncoderSettings("auto", **options))
    return list((executor.map if executor else map)(run, work))


def units(gops):
    return [packet.data for gop in gops for packet in gop.packets]


def bits(gops):
    return sum(gop.bits for gop in gops)


def planner(clip, **options):
    return auto.Planner(
        next(split_gops(clip, clip.info, "steered", 60)), EncoderSettings(**options)
    )


@pytest.mark.parametrize(
    ("frames", "size", "facts", "options"),
    [
        (9, (64, 48), {}, {}),
        (7, (32, 32), {"bit_depth": 10, "chroma": "422"}, {"window": 5}),
        (5, (34, 18), {"chroma": "grey"}, {"tsr": "linear"}),
        (1, (32, 32), {}, {}),
        (2, (16, 16), {"chroma": "444"}, {"window": 2}),
        (9, (64, 48), {}, {"codec": "av1"}),
        (5, (34, 18), {"bit_depth": 10}, {"codec": "av1", "preset": "fast", "window": 4}),
        (1, (16, 16), {}, {"codec": "av1"}),
    ],
)
def test_the_reported_psnr_is_what_the_decoder_gets(make_clip, frames, size, facts, options):
    clip = make_clip(frames, *size, **facts)
    gops, report, peak = encode(clip, qp=30, **options), Report(), clip.info.peak
    for gop in gops:
        report.add(gop)
    decoded = decode(CodedStream.of(units(gops), clip.info), strict=True)
    sharp = superresolve(
        clip, method=options.get("tsr", "steered"), preset=options.get("preset", "best")
    )
    reference = Clip.from_frames(sharp, clip.info)
    assert report.as_dict()["psnr"] == pytest.approx(psnr(decoded.luma, reference.luma, peak))
    for ours, wanted in zip(decoded.planes, reference.planes, strict=True):
        assert psnr(ours, wanted, peak) > 30
    assert np.mean([frame["qp"] for frame in report.as_dict()["frames"]]) == pytest.approx(
        28, abs=7
    )


@pytest.mark.parametrize("plan", [[SR, MR, LR], [LR, SR, LR], [MR, LR, SR]])
def test_any_mixture_decodes_to_what_its_trial_measured(make_clip, plan):
    clip = make_clip(15, 48, 32, velocity=(0.3, 0))
    trials = planner(clip, window=12)
    coded = trials.coded(trials.trial(plan, qp=28))
    assert {packet.span for packet in coded.packets} >= set(plan)
    decoded = list(decode(CodedStream.of(units([coded]), clip.info), strict=True))
    assert len(decoded) == 30
    assert trials.gop.error(0, decoded) == coded.error
    assert coded.error / coded.samples < 25


def test_a_lull_gets_fewer_frames_than_the_action_after_it(make_clip):
    moving = make_clip(12, velocity=(6, 2))
    clip = Clip.from_frames([*moving[:1]] * 24 + [*moving], moving.info)
    trials = planner(clip)
    chosen = trials.choose(qp=28)
    assert chosen.header.spans[0] == LR
    assert chosen.header.spans[-1] < LR
    for kind in (SR, MR, LR):
        uniform = trials.trial(trials.uniform(kind), qp=28)
        assert chosen.cost(lagrangian_of(28)) < uniform.cost(lagrangian_of(28))


def test_the_choice_follows_lambda_and_not_the_frame_rate(clip):
    assert units(encode(clip, qp=33)) == units(encode(clip, lagrangian=lagrangian_of(33)))
    sizes = [
        bits(encode(Clip(clip.planes, replace(clip.info, rate=rate)), qp=24))
        for rate in (Fraction(1, 10), Fraction(5), Fraction(30000, 1001), Fraction(250))
    ]
    assert max(sizes) < 1.2 * min(sizes)
    assert bits(encode(clip, qp=36)) < 0.7 * min(sizes)


@pytest.mark.parametrize(
    ("kbps", "codec"), [(4, "h264"), (15, "h264"), (80, "h264"), (6, "av1"), (30, "av1")]
)
def test_a_bitrate_is_met(make_clip, kbps, codec):
    clip = make_clip(14, velocity=(2.5, 1))
    assert bits(encode(clip, bitrate=kbps, codec=codec)) / 1.4 == pytest.approx(
        1000 * kbps, rel=0.05
    )


@pytest.mark.parametrize("codec", ["h264", "av1"])
def test_bytes_do_not_depend_on_threads_or_executors(make_clip, monkeypatch, codec):
    monkeypatch.setattr(auto, "MAX_GOP_FRAMES", 8)
    clip = make_clip(18, 48, 32)
    with ThreadPoolExecutor(3) as executor:
        remote = encode(clip, executor, codec=codec)
    monkeypatch.setattr(parallel, "thread_count", lambda: 1)
    assert units(encode(clip, codec=codec)) == units(remote)
    assert len(list(decode(CodedStream.of(units(remote), clip.info), strict=True))) == 36


def test_a_black_clip_comes_back_black_and_sends_no_weights(clip):
    black = Clip(
        tuple(np.full_like(p, v) for p, v in zip(clip.planes, (16, 128, 128), strict=True)),
        clip.info,
    )
    coded = units(encode(black))
    (record,) = records.unpack(stream.unpack(nal.user_data(coded[0], stream.UUID)).side, 1)
    assert not any(each.places for each in record.passes)
    decoded = decode(CodedStream.of(coded, clip.info), strict=True)
    np.testing.assert_array_equal(decoded.luma, 16)


def noisy(clip, sigma):
    grain = np.random.default_rng(0).normal(0, sigma, clip.luma.shape)
    return Clip(
        (np.rint(clip.luma + grain).clip(0, 255).astype(np.uint8), *clip.planes[1:]), clip.info
    )


def test_smoothing_takes_out_noise_and_leaves_the_moving_texture(clip):
    smoothed = smoothing.smoothed(list(noisy(clip, 3)), error=9, peak=255)
    assert (
        psnr(np.array([f[0] for f in smoothed]), clip.luma)
        > psnr(noisy(clip, 3).luma, clip.luma) + 3
    )


def test_where_no_tool_pays_the_stream_is_the_stock_encoders(make_clip, monkeypatch):
    clip = make_clip(8, velocity=(2.5, 1))
    monkeypatch.setattr(smoothing, "smoothed", lambda frames, *_: frames[::-1])
    plain = stock.encode(list(clip), [MR] * 8, clip.info, 34, "h264", "best")
    trials = planner(clip)
    trials.smooth_if_it_pays(34)
    assert trials.trial(trials.uniform(MR), 34).pictures == plain


def test_large_pictures_take_one_kind_and_the_quick_decoder(make_clip, monkeypatch):
    monkeypatch.setattr(stock, "LARGE", 1000)
    monkeypatch.setattr(auto, "WINDOW_SAMPLES", 8 * 64 * 48)
    clip = make_clip(14)
    (gop,) = encode(clip)
    header = stream.unpack(nal.user_data(gop.packets[0].data, stream.UUID))
    assert (len(set(header.spans)), header.window) == (1, 14)
    assert [record.effort for record in records.unpack(header.side, 2)] == [0, 0]
    decoded = decode(CodedStream.of(units([gop]), clip.info), strict=True)
    assert planner(clip).gop.error(0, list(decoded)) == gop.error


def test_denoising_codes_the_scene_and_not_its_noise(make_clip):
    truth = make_clip(16, 96, 64)
    captured = noisy(expose(truth), 8)
    plain, cleaned = (
        encode(captured, qp=24, denoise=denoise, preset="fast") for denoise in (False, True)
    )
    streams = (CodedStream.of(units(gops), captured.info) for gops in (plain, cleaned))
    lumas = [decode(stream, strict=True).luma for stream in streams]
    assert bits(cleaned) < 0.8 * bits(plain)
    assert psnr(np.array(lumas[1]), truth.luma) > psnr(np.array(lumas[0]), truth.luma) + 1
