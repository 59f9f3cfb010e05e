"""What the correction is made of, in NumPy. Learning reads it here; `fused` applies it.

The correction is a few *terms*, each weighted by a few *gates*. Terms are differences in grey
levels. Gates say, from -1/2 to 1/2, how well the motion explains a pixel's neighbourhood. Both
halves of a frame share the weights with opposite signs, so reversing time negates the correction.
"""

import cv2
import numpy as np

from fetlab.motion.dense.flow import resize_flow
from fetlab.motion.warp import positions, sample
from fetlab.superresolution.steered.terms import SIDE, SIGNS, Link, Pair, smoothed


def features(halves: Pair, outer: list[Link], others: list[Pair], pixels: np.ndarray) -> np.ndarray:
    """What the weights multiply at some flat positions, of shape (pixels, gates x terms)."""
    first, second = halves
    detail = (first.plane - second.plane) / 2
    smooth = first._replace(values=smoothed((first.values - second.values) / 2)).plane
    known = {
        link.half: [
            pulled(link)[0] - halves[link.half].plane,
            link.other.plane - halves[link.half].plane,
            (early.plane + late.plane - first.plane - second.plane) / 2,
        ]
        for link, (early, late) in zip(outer, others, strict=True)
    }
    # Beyond the first and last frames, the video is taken to go on changing, half as fast.
    sides = [known.get(half) or [each / -2 for each in known[1 - half]] for half in (0, 1)]

    def level(difference: np.ndarray) -> np.ndarray:
        """Local magnitude, kept above the rounding noise."""
        return box(np.abs(difference)).ravel()[pixels] + 0.5

    misfit, unwarped, change = zip(*(map(level, side) for side in sides), strict=True)
    doubtful = _share(misfit[0] + misfit[1], 2 * level(detail))
    occluded, starting = _share(*misfit), _share(*change)
    products = []
    for half, sign in enumerate(SIGNS):
        standing = _share(misfit[half], unwarped[half])
        gates = [np.full_like(doubtful, 0.5), doubtful, sign * occluded, standing, sign * starting]
        terms = [each.ravel()[pixels] for each in (sign * detail, sign * smooth, *sides[half])]
        products.append(np.einsum("gn,tn->ngt", gates, terms))
    return (products[0] - products[1]).reshape(len(pixels), -1)


def pulled(link: Link) -> tuple[np.ndarray, np.ndarray]:
    """The other picture along the flow, and whether that lies on it."""
    rows, columns = link.other.plane.shape
    wanted = positions(resize_flow(link.flow, (rows, columns)))
    where = wanted.clip(0, np.array([columns - 1, rows - 1], np.float32))
    beyond = np.abs(wanted - where)
    return sample(link.other.plane, where), np.maximum(1 - beyond[..., 0] - beyond[..., 1], 0)


def box(plane: np.ndarray) -> np.ndarray:
    """The mean over the square in which mismatches are judged."""
    return cv2.blur(plane, (SIDE, SIDE), borderType=cv2.BORDER_REPLICATE)


def _share(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """From -1/2, where `other` dominates, to 1/2."""
    return one**2 / (one**2 + other**2) - 0.5
