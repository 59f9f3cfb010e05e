"""A released stream decodes whole, and at most 0.05 dB worse than its release managed.

`streams/scores.json` says how each stream was made from `scene.film`, and what each plane scored
against the truth then. Add streams for a new version; never replace one, nor its scores.
"""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import fetlab
from fetlab.coding.bitstream.stream import FORMAT_VERSION, METHOD_CODES
from fetlab.coding.formats.version1 import sent
from fetlab.coding.formats.version2 import fitted
from fetlab.lab.measure.metrics import psnr
from fetlab.motion import changes, regions
from fetlab.superresolution.steered import estimator, solver, terms

STREAMS = Path(__file__).with_name("streams")
RECORDS = json.loads((STREAMS / "scores.json").read_text())
SCENE = runpy.run_path(str(Path(__file__).with_name("scene.py")))
ALLOWED_LOSS = 0.05
# Version 2 shares kernels with `steered`, so any change in what they compute must show.
ALLOWED_CHANGE = 0.005


def losses(name):
    """By how many dB each plane now falls short of its release."""
    truth, captured = SCENE["film"](**RECORDS[name]["scene"])
    decoded = fetlab.decode(STREAMS / f"{name}.mp4")
    assert [plane.shape for plane in decoded.planes] == [plane.shape for plane in truth]
    assert (decoded.info.rate, decoded.info.peak) == (30, captured.info.peak)
    scores = SCENE["scores"](decoded.planes, truth, captured.info.peak)
    return np.subtract(RECORDS[name]["psnr"], scores)


def test_every_version_and_method_has_a_stream():
    versions, methods, _ = zip(*(name.split("_") for name in RECORDS), strict=True)
    assert set(versions) == {f"version{number + 1}" for number in range(FORMAT_VERSION)}
    assert set(methods) == set(METHOD_CODES)


@pytest.mark.parametrize("name", RECORDS)
def test_a_released_stream_is_as_good_as_it_was(name):
    lost = losses(name)
    assert lost.max() <= ALLOWED_LOSS
    # The first release of version 2 did not skip still cells, and its streams look like the rest.
    if name.startswith("version2") and not name.endswith("528b1f3"):
        assert abs(lost).max() <= ALLOWED_CHANGE, (
            "give coding/formats/version2 a copy of what you changed"
        )


@pytest.mark.parametrize("name", ["version2_fitted_fixed-43f2f45", "version1_sent_444"])
def test_tuning_the_verbs_does_not_move_a_format(monkeypatch, name):
    before = losses(name)
    blind, stiff = changes.USUAL._replace(unseen=1e9), terms.TUNING._replace(damping=9.0)
    monkeypatch.setattr(regions.of_frames, "__defaults__", (blind,))
    monkeypatch.setattr(solver.Exposures.__init__, "__defaults__", (1, stiff))
    monkeypatch.setattr(solver.Exposures.of.__func__, "__defaults__", (None, 1, stiff))
    np.testing.assert_array_equal(losses(name), before)


def test_the_rule_notices_other_thresholds_for_still_cells(monkeypatch):
    monkeypatch.setattr(fitted, "STILL_CELLS", fitted.STILL_CELLS._replace(unseen=1e9))
    assert abs(losses("version2_fitted_fixed-43f2f45")).max() > ALLOWED_CHANGE


def test_the_rule_notices_other_rounds_of_the_solver(monkeypatch):
    monkeypatch.setattr(sent, "LUMA", estimator.BEST.luma)
    monkeypatch.setattr(sent, "CHROMA", estimator.BEST.chroma)
    assert losses("version1_sent_444").max() > ALLOWED_LOSS


@pytest.mark.parametrize(("name", "effort"), [("quick", fitted.QUICK), ("h264", fitted.THOROUGH)])
def test_version_2_notices_another_search_between_pictures(monkeypatch, name, effort):
    efforts = list(fitted.EFFORTS)
    efforts[effort] = efforts[effort]._replace(search=efforts[effort].search._replace(level=3))
    monkeypatch.setattr(fitted, "EFFORTS", efforts)
    assert abs(losses(f"version2_fitted_{name}")).max() > ALLOWED_CHANGE


@pytest.mark.parametrize("method", ["linear", "flow", "selfsim", "steered", "sent"])
def test_a_small_stream_of_all_three_kinds_stays_near_its_release(method):
    """18 frames of the rendered intersection, beside a lossless copy of their first decoding."""
    path = STREAMS / f"version1_{method}.mp4"
    decoded, expected = fetlab.decode(path), fetlab.read_clip(path.with_suffix(".mkv"))
    assert (len(decoded), decoded.info.rate) == (36, 30)
    # Only the users of `steered`'s solver are free to find other halves that are as good.
    floor = 38 if method in ("steered", "sent") else 55
    for ours, theirs in zip(decoded.planes, expected.planes, strict=True):
        assert psnr(ours, theirs) > floor
