"""STAR's self-trained weights on motion-aligned samples, at any in-between time."""
