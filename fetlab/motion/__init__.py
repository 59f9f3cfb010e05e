"""Block matching, dense flow, warping and cut detection."""
