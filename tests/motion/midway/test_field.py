import numpy as np

from fetlab.motion.midway.field import Field
from fetlab.motion.midway.symmetric import _carried


def test_a_position_belongs_to_the_nearest_cell_even_off_the_picture():
    field = Field(np.arange(6, dtype=np.float32).reshape(1, 2, 3), 8)
    x, y = [-30, 7.4, 7.6, 99, 0, 16], [0, 0, 0, -5, 7.6, 99]
    assert field.nearest(np.array([x, y])).tolist() == [[0, 0, 1, 2, 3, 5]]
    assert field.cells(field.centres).tolist() == [[0, 1, 2], [3, 4, 5]]


def test_of_the_vectors_that_arrive_in_a_cell_the_best_stays():
    field = Field(np.array([[[16, 0, -16, -16]], [[0] * 4]], np.float32), 8)
    for costs, winner in ([1, 2, 3, 4], 16), ([3, 2, 1, 4], -16):
        carried = _carried(field, np.array([costs], np.float32), 0.5)
        assert carried[0].tolist() == [[16, winner, -16, -16]]
