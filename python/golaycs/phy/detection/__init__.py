"""From subcarriers to decisions. Start with paper.py, and then reference.py."""
