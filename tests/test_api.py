import json
import os
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import fetlab
from fetlab import FetlabError, cli

QUICK = {"scheme": "mr", "tsr": "linear"}


@pytest.fixture
def source(clip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fetlab.write_clip(clip, "in.y4m")
    return "in.y4m"


def test_a_path_a_clip_and_a_target_give_the_same_frames(clip, source):
    from_clip = fetlab.superresolve(clip, method="linear", factor=4)
    assert (len(from_clip), from_clip.info.rate) == (32, 40)
    assert fetlab.superresolve(source, "out.mkv", method="linear", factor=4) == Path("out.mkv")
    np.testing.assert_equal(fetlab.read_clip("out.mkv").planes, from_clip.planes)
    from_path = fetlab.superresolve(source, method="linear", factor=4)
    np.testing.assert_equal(from_path.planes, from_clip.planes)


@pytest.mark.parametrize("channels", [(), (1,), (3,)])
@pytest.mark.parametrize(
    ("dtype", "low", "high", "tolerance"),
    [
        (np.uint8, 0, 255, 0),
        (np.uint16, 0, 65535, 1),
        (np.float32, 0, 1, 4e-5),
        (np.float64, 0, 255, 1e-2),
        (np.float32, -900, 3000, 0.15),
    ],
)
def test_an_array_comes_back_as_it_came(channels, dtype, low, high, tolerance):
    array = np.random.default_rng(0).uniform(low, high, (3, 9, 11, *channels)).astype(dtype)
    result = fetlab.interpolate(array, method="average")
    assert (result.shape, result.dtype) == ((6, 9, 11, *channels), dtype)
    np.testing.assert_allclose(result[::2].astype(float), array, atol=tolerance, rtol=0)


@pytest.mark.parametrize(
    "thing",
    [
        np.zeros((4, 4), np.uint8),
        np.zeros((0, 4, 4), np.uint8),
        np.zeros((2, 4, 4, 2), np.uint8),
        np.zeros((2, 4, 4), np.int64),
        np.full((2, 4, 4), np.nan),
        np.zeros((1, 2, 8193), np.uint8),
        [1, 2],
        "",
    ],
)
def test_what_is_no_video_is_refused(thing):
    with pytest.raises(FetlabError):
        fetlab.superresolve(thing)


@pytest.mark.parametrize(
    ("verb", "method"),
    [
        *((fetlab.superresolve, method) for method in cli.SUPERRESOLVERS),
        *((fetlab.interpolate, method) for method in cli.INTERPOLATORS),
    ],
)
def test_no_method_sees_across_a_cut(make_clip, verb, method):
    texture = make_clip(4).luma
    shots = texture, np.broadcast_to(np.arange(64, dtype=np.uint8) * 4, texture.shape)
    apart = np.concatenate([verb(shot, method=method) for shot in shots])
    np.testing.assert_array_equal(verb(np.concatenate(shots), method=method), apart)


def test_a_new_rate_is_exact(make_clip):
    clip = make_clip(4, rate=Fraction(24000, 1001))
    result = fetlab.interpolate(clip, method="average", fps=59.94)
    assert (len(result), result.info.rate) == (10, Fraction(60000, 1001))


@pytest.mark.parametrize(
    "options",
    [
        {"factor": 0},
        {"factor": 2.5},
        {"factor": 2, "fps": 60},
        {"fps": 5},
        {"fps": "1e99999999"},
        {"slow": "1e99999999"},
    ],
)
def test_impossible_rates_are_refused(clip, options):
    with pytest.raises(FetlabError):
        fetlab.interpolate(clip, **options)


def test_encode_then_decode(make_clip, source, caplog):
    clip = make_clip(5, 33, 31, rate=Fraction(24000, 1001), bit_depth=12, rotation=270)
    report = fetlab.encode(clip, "a.mp4", report="a.json", qp=10, **QUICK)
    assert len(caplog.messages) == 3
    assert report == json.loads(Path("a.json").read_text()) == fetlab.encode(clip, qp=10, **QUICK)
    back = fetlab.decode("a.mp4")
    assert (len(back), back.info.rate, back.info.rotation) == (10, Fraction(48000, 1001), 270)
    exposed = back.luma[:, :31, :33].reshape(5, 2, 31, 33).mean(axis=1)
    assert np.abs(exposed - clip.luma / 4).mean() < 4
    part = fetlab.decode("a.mp4", start=0.0625, duration=0.08)
    np.testing.assert_equal(part.planes, back[3:7].planes)


@pytest.mark.parametrize("chroma", ["grey", "420", "422", "444"])
@pytest.mark.parametrize("facts", [{}, {"bit_depth": 10, "full_range": True, "transfer": 16}])
def test_decode_gives_back_the_layout(make_clip, source, chroma, facts):
    clip = make_clip(2, chroma=chroma, **facts)
    fetlab.encode(clip, "a.mp4", **QUICK)
    assert fetlab.decode("a.mp4").info == replace(clip.info, rate=20)


@pytest.mark.parametrize("name", ["plain.mp4", "plain.y4m"])
def test_decode_refuses_other_videos(clip, source, name, files):
    fetlab.write_clip(clip, name)
    with pytest.raises(FetlabError, match=rf"{name}.* fetlab"):
        fetlab.decode(name, "out.mkv")
    assert files() == [source, name]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_need_not_be_text(film):
    folder = Path(os.fsdecode(b"caf\xe9"))
    folder.mkdir()
    source = Path(film("a.mkv", "-f lavfi -i sine=d=1")).rename(folder / f"{folder}.mkv")
    fetlab.encode(source, coded := folder / f"{folder}.mp4", resume=True, **QUICK)
    for target in (f"{folder}/{folder}.tif", f"{folder}/{folder}/", f"{folder}/{folder}.mov"):
        assert len(fetlab.read_clip(fetlab.decode(coded, target))) == 20
    source.write_text("no video")
    with pytest.raises(FetlabError, match="not a video"):
        fetlab.read_clip(source)


def test_a_damaged_stream_is_refused_or_unharmed(clip, source):
    fetlab.encode(clip, "a.mp4", **QUICK)
    whole, expected = np.fromfile("a.mp4", np.uint8), fetlab.decode("a.mp4")
    rng, refusals = np.random.default_rng(0), 0
    for _ in range(60):
        data = whole.copy()
        data[rng.integers(len(data))] ^= rng.integers(1, 256, dtype=np.uint8)
        data.tofile("b.mp4")
        try:
            np.testing.assert_equal(fetlab.decode("b.mp4", strict=True).planes, expected.planes)
        except FetlabError:
            refusals += 1
    assert refusals > 20


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(source, link):
    before, alias = Path(source).read_bytes(), "alias.mp4" if link else f"./{source}"
    try:
        if link:
            link(source, alias)
    except OSError:
        pytest.skip("this system has no such links")
    for verb in (fetlab.superresolve, fetlab.interpolate, fetlab.encode, fetlab.decode):
        with pytest.raises(FetlabError, match="is the input"):
            verb(source, alias, overwrite=True)
    with pytest.raises(FetlabError, match="is the input"):
        fetlab.encode(source, "out.mp4", report=alias, overwrite=True)
    assert Path(source).read_bytes() == before


@pytest.mark.parametrize(
    ("verb", "target", "options", "reason"),
    [
        ("superresolve", "out.txt", {}, "extension"),
        ("interpolate", "nowhere/out.mkv", {}, "folder does not exist"),
        ("decode", ".", {}, "not empty"),
        ("encode", "out.mkv", {}, r"writes \.mp4"),
        ("encode", "out.mp4", {"report": "in.y4m"}, "exists"),
        ("encode", "out.mp4", {"report": "out.mp4"}, "both"),
    ],
)
def test_targets_are_checked_before_the_source_is_opened(
    source, verb, target, options, reason, files
):
    with pytest.raises(FetlabError, match=reason):
        getattr(fetlab, verb)("missing.mp4", target, **options)
    assert files() == [source]


@pytest.mark.parametrize("rate", ["30000000001/1000000000", "2147483647/71582789"])
def test_a_rate_too_fine_for_an_mp4_is_rounded_with_a_notice(tmp_path, caplog, rate):
    frames = np.zeros((2, 16, 16), np.uint8)
    fetlab.encode(frames, tmp_path / "a.mp4", scheme="mr", tsr="linear", rate=rate)
    assert "is rounded to" in caplog.text
    assert fetlab.decode(tmp_path / "a.mp4").info.rate == pytest.approx(2 * Fraction(rate))


@pytest.mark.parametrize("verb", [fetlab.superresolve, fetlab.encode])
def test_noisy_video_gets_a_pointer_to_denoise(make_clip, caplog, verb):
    clean = make_clip(4, 96, 96).luma
    verb(clean, preset="fast")
    assert "--denoise" not in caplog.text
    noise = np.random.default_rng(0).normal(0, 8, clean.shape)
    verb(np.clip(clean + noise, 0, 255).astype(np.uint8), preset="fast")
    assert caplog.text.count("--denoise") == 1
