"""What only `loopback` needs: its simulated run, and its measurement on a radio."""
