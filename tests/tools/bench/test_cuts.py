import numpy as np

from tools.bench import cuts


def test_counts_misses_and_false_alarms(make_clip):
    frames = np.concatenate([make_clip(4, *cuts.SIZE, seed=seed).luma for seed in (1, 2)])
    counts = cuts.tally([(frames, [4]), (frames, [2])])
    assert counts == {"cuts": 2, "missed": 1, "other gaps": 12, "false alarms": 1}


def test_every_kind_of_video_is_split_rightly(make_clip):
    shots = [make_clip(cuts.FRAMES, *cuts.SIZE, seed=seed).luma for seed in (1, 2)]
    for kind, examples in cuts.cases(shots).items():
        counts = cuts.tally(examples)
        assert counts["cuts"] + counts["other gaps"] > 0
        assert (counts["missed"], counts["false alarms"]) == (0, 0), kind
