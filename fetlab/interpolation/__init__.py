"""Sharp frames in, in-between frames out: the baselines, STAR and the aligned model."""
