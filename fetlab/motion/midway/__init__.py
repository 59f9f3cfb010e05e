"""Which path crosses each place of a picture that is still to be made: for `aligned`."""
