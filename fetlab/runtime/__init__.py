"""Threads, compiled kernels, vector lanes, hints to the system, and the one exception."""
