"""Enumerating Golay pairs, searching for sets of them, and proving a set the best."""
