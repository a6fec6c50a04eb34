"""Recordings and radios as sources and sinks."""
