"""Sources as frames. `reader` picks the kind; a video file goes `opening`, `facts`, `frames`."""
