"""Error rates by Monte Carlo trials, alone or on a cluster, and their saved results."""
