"""Where each pixel of one picture went: the flow of `steered`, the denoiser and the decoder."""
