"""Between coded values and linear light. In both, black is 0 and white is 1."""

import numpy as np

GAMMA = 2.2
# Code points of ITU-T H.273. Any other transfer is taken as a power law.
LINEAR, PQ, HLG = 8, 16, 18
# The constants of ITU-R BT.2100.
M1, M2, C1, C2, C3 = 2610 / 16384, 2523 / 32, 107 / 128, 2413 / 128, 2392 / 128
A, B, C = 0.17883277, 0.28466892, 0.55991073


def to_light(values: np.ndarray, transfer: int) -> np.ndarray:
    """The light that non-negative coded values stand for."""
    if transfer == PQ:
        power = values.clip(0, 1) ** (1 / M2)
        return (np.maximum(power - C1, 0) / (C2 - C3 * power)) ** (1 / M1)
    if transfer == HLG:
        return np.where(values <= 0.5, values**2 / 3, (np.exp((values - C) / A) + B) / 12)
    return values if transfer == LINEAR else values**GAMMA


def from_light(light: np.ndarray, transfer: int) -> np.ndarray:
    """The inverse of `to_light`."""
    if transfer == PQ:
        return ((C1 + C2 * light**M1) / (1 + C3 * light**M1)) ** M2
    if transfer == HLG:
        upper = A * np.log(np.maximum(12 * light - B, 1e-9)) + C
        return np.where(light <= 1 / 12, np.sqrt(3 * light), upper)
    return light if transfer == LINEAR else light ** (1 / GAMMA)
