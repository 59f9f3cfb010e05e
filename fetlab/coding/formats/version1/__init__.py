"""The decoder of the weights that version 1 streams send. No encoder writes them any longer."""
