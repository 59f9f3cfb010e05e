"""The trellis's diagrams and plots."""
