"""Benchmarks against the peers. Each has `run(clips)`, which returns its tables by title."""
