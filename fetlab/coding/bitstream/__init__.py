"""H.264 in process, its units, and fetlab's header."""
