import pytest

from fetlab.papers.trellis.graph import State, Trellis, edges_of


@pytest.mark.parametrize(("captured", "count"), [(1, 2), (2, 5), (3, 12), (4, 29)])
def test_paths_at_one_qp_are_counted_by_the_pell_numbers(captured, count):
    # A captured frame is two SR frames, one MR frame, or the second half of an LR frame.
    assert len(list(Trellis(2 * captured, (30,)).paths())) == count


def test_every_path_covers_each_output_frame_once():
    for path in Trellis(6, (20, 30)).paths():
        assert [k for state in path for k in range(state.start, state.end)] == list(range(6))


def test_an_lr_frame_starts_at_any_captured_frame():
    assert [s.start for s in Trellis(8, (30,)).states() if s.span == 4] == [0, 2, 4]


def test_edges_are_exactly_those_on_some_path():
    trellis = Trellis(6, (20, 30))
    assert set(trellis.edges()) == {edge for path in trellis.paths() for edge in edges_of(path)}


def test_uniform_paths():
    assert Trellis(4, ()).uniform(2, 31) == (State(0, 2, 31), State(2, 2, 31))
