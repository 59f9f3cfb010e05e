"""STAR's diagrams and plots."""
