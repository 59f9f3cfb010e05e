"""Block matching."""

from fetlab.motion.blocks.matching import BLOCK

__all__ = ["BLOCK"]
