"""Bursts: their preamble and framing, and the receiver that finds them in a stream."""
