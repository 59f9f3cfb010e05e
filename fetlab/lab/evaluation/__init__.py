"""One way to compare methods: degrade some clips, run the methods, and score their results."""
