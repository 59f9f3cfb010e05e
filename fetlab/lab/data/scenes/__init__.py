"""Rendered stand-ins for the coding papers' unpublished clips, with exact ground truth."""
