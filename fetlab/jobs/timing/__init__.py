"""When each input frame was taken, and which moment each output frame shows."""
