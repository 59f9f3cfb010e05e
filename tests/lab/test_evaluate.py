import shlex
from functools import partial

import imageio_ffmpeg
import numpy as np
import pytest

import fetlab
from fetlab.lab import OnFrames, evaluate
from fetlab.lab.evaluation.results import Difference, Results


def blend(first, second, share=0.5):
    return share * first + (1 - share) * second


def test_every_kind_of_method_gets_its_own_row_and_like_methods_score_alike(clip):
    ffmpeg = shlex.quote(imageio_ffmpeg.get_ffmpeg_exe())
    methods = [
        "average",
        lambda a, b: blend(a, b),
        OnFrames(lambda frames: frames[1:3].mean(axis=0), neighbours=2, rgb=True),
        "repeat",
        lambda a, b: a,
        partial(blend, share=1),
        f"{ffmpeg} -v error -i {{in}} -vf fps=2*source_fps {{out}}",
    ]
    results = evaluate(methods, [clip])
    scores = [row["psnr"] for row in results.rows]
    assert len(results.methods) == len(methods)
    assert scores[:3] == pytest.approx([scores[0]] * 3, abs=0.3)
    assert scores[3:] == [scores[3]] * 4
    assert scores[0] > scores[3] + 3
    assert "0x" not in repr(results)


def test_a_method_sees_only_the_degraded_frames(clip):
    seen = []
    evaluate([lambda a, b: seen.extend([a, b]) or a], [clip])
    shown = {at for at, luma in enumerate(clip.luma) for each in seen if np.array_equal(each, luma)}
    assert shown == {0, 2, 4, 6}


def test_the_other_tasks(make_clip):
    clips = {"slide": make_clip(frames=12)}
    split = evaluate(["repeat", "linear"], clips, "superresolve")
    assert split.difference("linear", "repeat").mean > 2
    (row,) = evaluate(["repeat"], clips, "denoise", noise=8).rows
    assert row["psnr"] == pytest.approx(20 * np.log10(255 / 8), abs=0.1)


def test_nested_folders_of_pictures_are_clips_and_one_parent_is_one_source(tmp_path, clip):
    for name in ("00001/0001", "00001/0002", "00002/0001"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        fetlab.write_clip(clip[:3], f"{tmp_path / name}/")
    results = evaluate(["repeat", "average"], tmp_path)
    assert list(results.scores("average")) == ["00001/0001", "00001/0002", "00002/0001"]
    assert results.difference("average", "repeat")[2:] == (2, 2)


def test_the_interval_is_students_over_sources():
    found = Difference.of({"a_cif": 0.0, "a_qcif": 2.0, "b": 2.0, "c": 3.0})
    assert found == pytest.approx((2, 4.303 / np.sqrt(3), 3, 3), abs=1e-3)
    assert not found.is_lead
    assert Difference.of({"a": 2.0, "b": 2.1, "c": 1.9}).is_lead
    assert not Difference.of({"a": 9.0}).is_lead


def test_rendered_clips_stay_out_of_a_mean_with_real_ones():
    scores = {"real": (30, 31), "ball (rendered)": (30, 40)}
    rows = [
        {"clip": clip, "method": method, "psnr": psnr}
        for clip, pair in scores.items()
        for method, psnr in zip("ab", pair, strict=True)
    ]
    assert Results(rows).gains("b", "a") == {"real": 1}


@pytest.mark.parametrize(
    ("methods", "options", "cause"),
    [
        ([OnFrames(lambda frames: frames)], {}, "shape"),
        (["cat {in}"], {}, "has no {out}"),
        (["average"], {"task": "sharpen"}, "no task named"),
        (["average"], {"shutter": 180}, "for the task superresolve"),
        ([], {}, "no method"),
    ],
)
def test_what_cannot_be_scored_is_refused(clip, methods, options, cause):
    with pytest.raises(fetlab.FetlabError, match=cause):
        evaluate(methods, [clip], **options)
