"""New frames at any in-between time, as a weighted mean of patches that follow the motion."""
