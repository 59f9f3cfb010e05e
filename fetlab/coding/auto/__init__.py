"""Our scheme: a stock encoder's tools, and weights for the decoder."""
