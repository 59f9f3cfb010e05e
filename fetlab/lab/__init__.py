"""Data sets, rendered scenes, metrics, experiments, plots, the cache and benchmarks."""
