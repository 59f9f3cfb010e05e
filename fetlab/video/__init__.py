"""Clips as planes plus one record of stream facts; reading; writing."""
