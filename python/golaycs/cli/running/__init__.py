"""Running the flowgraph of a command, with or without a radio."""
