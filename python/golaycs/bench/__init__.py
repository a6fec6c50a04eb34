"""The benchmark's flowgraphs and measurements. Each runs in a process of its own."""
