"""The coding papers' super-resolver: examples from the clip's own coarser scales."""
