import pytest

from fetlab.lab.measure.trellis.curves import mean_gains, overtaking


def line(level, slope=3.0):
    return [
        {"bits_per_frame": 100 * 2**k, "psnr": level + slope * k, "true_psnr": 20 + k}
        for k in range(5)
    ]


def test_gains_are_over_the_better_rival_and_name_their_reference():
    levels = {"hr": 28, "mr": 30, "hr+i": 28, "mr+i": 30.4, "published": 30.1, "best seen": 30.2}
    row = mean_gains("clip", {k: line(v) for k, v in (levels | {"fix": 30, "adapt": 31}).items()})
    assert row["as published"] == pytest.approx(0.1)
    assert row["adapt over all four"] == pytest.approx(0.6)
    assert row["adapt, against the truth"] == 0


def test_where_hr_overtakes():
    assert overtaking({"hr wide": line(28, 4), "mr wide": line(30)}) == pytest.approx(36, abs=0.1)
    assert overtaking({"hr wide": line(28), "mr wide": line(30)}) is None
