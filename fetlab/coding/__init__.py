"""H.264, the trellis, edge costs, the search, the stream format, encoder and decoder."""
