"""From subcarriers to decisions: hypotheses, noise and interference, and the threshold."""
