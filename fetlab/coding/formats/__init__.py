"""What each released version of the stream means. Nothing here may change what it computes."""
