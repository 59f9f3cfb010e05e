"""For developers, and not installed: the benchmarks, and the recipe of the weights."""
