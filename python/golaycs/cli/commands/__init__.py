"""One command a file. Each has `add_options` and `run`, or `hand_over`."""
