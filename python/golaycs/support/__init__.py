"""Checking arguments, decoding text and writing files safely. It knows nothing of radio."""
