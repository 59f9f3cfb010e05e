import pytest

from tools.bench import speed
from tools.bench.memory import Cost


@pytest.mark.parametrize(
    ("walls", "medians"),
    [([1, 2, 3, 1, 2, 9], [2, 2]), ([0.5] * 9 + [3], [0.5, 0.5]), ([40, 9], [40, 9])],
)
def test_short_commands_take_turns_and_long_ones_run_once(walls, medians, monkeypatch):
    monkeypatch.setattr(speed, "measure", lambda _: Cost(100, 0, walls.pop(0)))
    assert speed.medians([[], []], []).tolist() == [medians, [100, 100]]
    assert not walls
