"""The times by which a sender goes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Pace:
    """In seconds."""

    packet_s: float  # from one packet to the next
    settle_s: float  # from a packet to a poll about it
    timeout_s: float  # the least that a poll's answers are waited for
    patience_s: float  # of polls that bring no progress, after which a station is given up
