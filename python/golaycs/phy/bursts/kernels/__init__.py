"""The stages of reference.py, compiled, behind a quick scan. Start with search.py."""
