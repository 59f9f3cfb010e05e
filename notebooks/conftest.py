"""What nbval compares."""

# Measured figures move in their last digits from one processor to the next. They are shown as
# Markdown or HTML and checked by assertions with a tolerance; printed text must match exactly.
NOT_COMPARED = ("text/markdown", "text/html")


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += NOT_COMPARED
