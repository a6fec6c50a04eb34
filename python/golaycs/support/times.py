"""Times as whole seconds and a fraction. One float at today's GPS time would step by 238 ns."""

import math

Time = tuple[int, float]


def later(time: Time, seconds: float) -> Time:
    whole = math.floor(seconds)
    carry, fraction = divmod(time[1] + (seconds - whole), 1)
    return time[0] + whole + int(carry), fraction


def between(first: Time, second: Time) -> float:
    """In seconds."""
    return (second[0] - first[0]) + (second[1] - first[1])
