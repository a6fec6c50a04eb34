"""What is sent: Golay pairs, the interlace, the schemes and baselines, and the `Link`."""
