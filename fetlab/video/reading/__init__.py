"""From files, folders and arrays to frames."""
