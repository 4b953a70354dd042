"""The report's sentences. They put flags and numbers into words, and decide nothing."""
