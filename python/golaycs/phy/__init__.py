"""Signal processing on NumPy arrays. Nothing here imports GNU Radio."""
