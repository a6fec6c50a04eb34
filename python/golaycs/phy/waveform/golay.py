"""Golay complementary pairs, and Theorem 1 of Şahin and Yang (arXiv 1904.01181)."""

from functools import cache

import numpy as np

Pair = tuple[np.ndarray, np.ndarray]

ALPHABET = "+i-j"  # ALPHABET[n] is i**n, as the paper writes it
_ELEMENTS = dict(zip(ALPHABET, (1, 1j, -1, -1j), strict=True))

# Pairs that Theorem 1 cannot build from shorter ones, or that the paper fixes (5, 6 and 10).
_SEEDS = {
    1: ("+", "+"),
    3: ("++-", "+i+"),
    5: ("+++ji", "+i-+j"),
    6: ("+++i-+", "++j-+-"),
    10: ("+++++-+--+", "++--+++-+-"),
    11: ("+i-+-ij-ii+", "++jjj++i-+-"),
    13: ("+++i-++j+-+ji", "+i---i-++j-+j"),
}


def parse(text: str) -> np.ndarray:
    """The sequence that `text` spells in the letters `+-ij`."""
    return np.array([_ELEMENTS[letter] for letter in text], complex)


def spell(sequence: np.ndarray) -> str:
    """The inverse of `parse`."""
    turns = np.rint(np.angle(sequence) / (np.pi / 2)).astype(int) % 4
    return "".join(ALPHABET[turn] for turn in turns)


def is_pair(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether the aperiodic autocorrelations of `a` and `b` cancel at every lag but 0."""
    if len(a) != len(b):
        return False
    total = np.correlate(a, a, "full") + np.correlate(b, b, "full")
    return bool(np.all(np.abs(total[len(a) :]) <= 1e-6 * abs(total[len(a) - 1])))


def theorem1(
    a: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
    d: np.ndarray,
    *,
    k: int,
    l: int,
    m: int,
    w1: complex = 1,
    w2: complex = 1,
) -> Pair:
    """The Golay pair (f, g) made from the Golay pairs (a, b) and (c, d):

        f(z) = w1 a(z^k) c(z^l)  + w2 b(z^k) d(z^l)  z^m
        g(z) = w1 a(z^k) d~(z^l) - w2 b(z^k) c~(z^l) z^m

    where ~ reverses and conjugates, |w1| = |w2| = 1, and k, l and m are any integers.
    Element 0 of f and g belongs to the lowest power of z that occurs.
    """
    powers = np.add.outer(k * np.arange(len(a)), l * np.arange(len(c)))
    powers = np.stack([powers, powers + m])
    powers -= powers.min()

    def polynomial(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        coefficients = np.zeros(powers.max() + 1, complex)
        np.add.at(coefficients, powers, [w1 * np.outer(a, first), w2 * np.outer(b, second)])
        return coefficients

    return polynomial(c, d), polynomial(np.conj(d[::-1]), -np.conj(c[::-1]))


@cache
def pair_of_length(length: int) -> Pair | None:
    """A quaternary Golay pair of this length, or None where we can build none."""
    if length in _SEEDS:
        a, b = _SEEDS[length]
        return parse(a), parse(b)
    if length % 2 == 0:
        half = length // 2
        for n in range(1, half + 1):
            if half % n == 0 and (ab := pair_of_length(n)) and (cd := pair_of_length(half // n)):
                return theorem1(*ab, *cd, k=half // n, l=1, m=half)
    return None
