"""Captured frames to a coded stream, and back to twice the frames."""
