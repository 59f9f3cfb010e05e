"""Measurements of the coding papers' schemes."""
