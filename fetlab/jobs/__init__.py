"""What the verbs do between a source and a target: check, cut into segments, run, deliver."""
