"""What happens on the way: fading, noise and frequency offset."""
