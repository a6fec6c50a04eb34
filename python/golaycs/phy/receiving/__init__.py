"""The whole way from samples to reports, and what to suggest when they do not fit the link."""
