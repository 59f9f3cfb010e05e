"""The recipe of the denoiser's weights, which see rendered scenes alone. See `make weights`."""
