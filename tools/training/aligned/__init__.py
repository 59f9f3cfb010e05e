"""The recipe for the two networks of `aligned`, from rendered scenes alone."""
