"""What `denoise` and `--denoise` share: measure the noise, align the neighbours, weigh them."""
