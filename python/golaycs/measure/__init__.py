"""Measuring a link: its level, what was heard of what was sent, and why nothing fits."""
