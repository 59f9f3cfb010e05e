import numpy as np

from fetlab.lab.data.datasets import expose
from fetlab.papers.exposure import detail_of
from fetlab.papers.selfsim import estimator as selfsim
from fetlab.papers.selfsim import patches


def triple_of(clip):
    return tuple(clip.luma[:3].astype(np.float32))


def test_filtering_a_frame_equals_filtering_each_patch(clip):
    triple = triple_of(clip)
    weights = np.random.default_rng(0).normal(size=len(patches.TAPS)).astype(np.float32)
    rows, columns = np.indices(triple[0].shape).reshape(2, -1)
    filtered = patches.apply(triple, np.tile(weights, (6, 8, 1)))
    np.testing.assert_allclose(
        filtered.ravel(), patches.sample(triple, rows, columns) @ weights, atol=0.01
    )


def test_descriptors_match_by_motion_rather_than_texture(make_clip):
    def describe(**options):
        return patches.describe(triple_of(make_clip(3, **options))).mean(axis=(0, 1))

    query = describe(velocity=(2, 0), seed=0)
    same_motion, same_texture = (
        describe(velocity=(2, 0), seed=1),
        describe(velocity=(-2, 0), seed=0),
    )
    assert np.linalg.norm(query - same_motion) < 0.3 * np.linalg.norm(query - same_texture)


def test_received_sr_frames_serve_as_examples(make_clip):
    truth = make_clip(10, velocity=(2.0, 0.5))
    frames, parts = list(expose(truth)), list(truth)
    details = [detail_of(*parts[at : at + 2]) for at in range(0, 10, 2)]

    def error(known):
        (estimate,) = selfsim.learn(frames, 255, known)(frames, [2])
        return np.mean((estimate[0] - details[2][0]) ** 2)

    assert error({1: details[1], 3: details[3]}) < 0.3 * error({})
