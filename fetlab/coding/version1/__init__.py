"""Frozen: all that the weights sent in version 1 streams depend on. Change nothing here."""
