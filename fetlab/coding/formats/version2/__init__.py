"""The decoder of format version 2. Once released it is frozen; see `fitted`."""
