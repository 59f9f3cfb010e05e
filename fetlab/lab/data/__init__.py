"""The clips that experiments run on, and the papers' own figures."""
