"""Full-exposure frames in, two half exposures out."""
