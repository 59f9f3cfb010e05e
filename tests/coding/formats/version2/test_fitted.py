from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fetlab.coding.auto import fitting, stock
from fetlab.coding.bitstream import h264
from fetlab.coding.formats.version1.sent import starts
from fetlab.coding.formats.version2 import filtering, fitted, records
from fetlab.coding.formats.version2.filtering import GATES, TERMS, Evidence, Filter
from fetlab.coding.formats.version2.records import Pass, Record
from fetlab.motion.padded import Padded
from fetlab.runtime.errors import FetlabError

SPANS = (1, 1, 2, 2, 4, 2, 2, 2)
seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)

passes = st.builds(
    lambda noise, codes: (
        Pass(noise, *zip(*sorted(codes.items()), strict=True)) if codes else Pass()
    ),
    st.integers(0, records.MAX_NOISE_CODE),
    st.dictionaries(st.integers(0, GATES * TERMS - 1), st.integers(-128, 127), max_size=30),
)
any_record = st.builds(Record, st.integers(0, 1), st.tuples(passes, passes, passes))


@pytest.fixture(scope="module")
def header(gop):
    return gop.header(fitted.METHOD, 16, SPANS)


@pytest.fixture(scope="module")
def pictures(gop):
    frames = [gop.source(*frame) for frame in zip(starts(SPANS), SPANS, strict=True)]
    coded = stock.encode(frames, SPANS, gop.info, 34, "h264", "fast")
    return h264.decode((picture.data for picture in coded), gop.info)


def test_the_bytes_of_a_record():
    record = Record(1, (Pass(12, (3, 200), (-1, 64)), Pass(), Pass()))
    assert records.pack([record]).hex(" ") == "01 02 0c 03 ff c4 01 40"
    noise, places, weights = record.passes[0].filter
    assert (noise, list(places), list(weights)) == (1, [3, 200], [-1 / 4096, 1])


@seeded
@given(st.lists(any_record, min_size=1, max_size=3))
def test_records_survive(sent):
    assert records.unpack(records.pack(sent), len(sent)) == sent


@seeded
@given(st.binary(max_size=40) | st.lists(st.sampled_from([0, 1, 2, 0xDF]), max_size=20).map(bytes))
def test_any_bytes_are_refused_or_safe(side):
    try:
        (record,) = records.unpack(side, 1)
    except FetlabError as error:
        assert "damaged" in str(error)
    else:
        assert all(0 <= place < GATES * TERMS for each in record.passes for place in each.places)


@pytest.mark.parametrize(
    "side", ["02", "00 01 29", "00 01 00 e0 02 01", "00 02 00 df 02 01 00 01", "00 00 00 00 01"]
)
def test_values_out_of_range_are_refused(side):
    with pytest.raises(FetlabError, match="damaged"):
        records.unpack(bytes.fromhex(side), 1)


@pytest.mark.filterwarnings("error")
@settings(seeded, max_examples=12)
@given(record=any_record)
def test_any_weights_give_whole_frames(header, pictures, record):
    frames = fitted.rebuild(replace(header, side=records.pack([record])), pictures, 255)
    assert [[p.shape for p in frame] for frame in frames] == [[(32, 48), (16, 24), (16, 24)]] * 16


@pytest.mark.parametrize("window", [2, 3, 5, 16])
def test_without_weights_sr_frames_pass_and_mr_frames_keep_their_mean(header, pictures, window):
    lumas = [frame[0] for frame in fitted.rebuild(replace(header, window=window), pictures, 255)]
    assert len(lumas) == 16
    np.testing.assert_array_equal(lumas[:2], [pictures[0][0], pictures[1][0]])
    np.testing.assert_allclose(np.mean(lumas[2:4], axis=0), pictures[2][0], atol=0.5)
    assert not np.array_equal(lumas[2], lumas[3])


def test_weights_lower_the_error_and_are_sent_only_if_they_pay(gop, header, pictures):
    errors, sizes = [], []
    for lagrangian in (1e9, 100, 1):
        sent, promised = fitting.fit(gop, header, pictures, lagrangian, quick=False)
        errors.append(gop.error(0, fitted.rebuild(sent, pictures, 255)))
        sizes.append(len(sent.side))
        assert gop.error(0, promised) == errors[-1]
    assert 1 == sizes[0] < sizes[1] < sizes[2]
    assert errors[0] - errors[1] > 100 * 8 * sizes[1]
    assert errors[2] < errors[1]


@pytest.mark.parametrize("shape", [(9, 45), (3, 2), (12, 64)])
def test_the_filter_adds_the_products_that_the_encoder_is_shown(shape):
    random = np.random.default_rng(0)
    own, *rest = (Padded.of(random.normal(0, 3, shape).astype(np.float32)) for _ in range(8))
    guide, *others = (each.values for each in rest)
    evidence = Evidence(own, guide, tuple(others[:4]), tuple(others[4:]), 1.0)
    both = filtering.gates_and_terms(evidence, 2, np.arange(own.plane.size))
    weights = random.normal(0, 0.1, (GATES, TERMS))
    result = filtering.filtered(evidence, Filter(2, np.arange(weights.size), weights.ravel()))
    expected = np.einsum("gn,gt,tn->n", both[:GATES], weights, both[GATES:])
    np.testing.assert_allclose(result.plane - own.plane, expected.reshape(shape), atol=1e-3)
    near = own._replace(values=cv2.blur(others[0] ** 2 + others[1] ** 2, (5, 5))).plane
    np.testing.assert_allclose(both[5], (near / (near + 8)).ravel(), atol=1e-5)
