"""Our super-resolver: half exposures that change least along the motion."""
