"""The adaptive detector of reference.py, compiled, with a shortcut for white noise."""
