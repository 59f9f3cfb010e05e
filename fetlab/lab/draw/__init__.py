"""Pictures of what `measure` returns, a module for each method."""
