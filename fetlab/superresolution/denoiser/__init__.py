"""Half exposures without the noise: two small networks, one on each side of `steered`'s solver."""
