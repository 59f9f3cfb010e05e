"""The tables of the README and the docs, which are written from the JSON in figures/bench."""
