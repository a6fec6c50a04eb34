"""Telling the type of raw samples from their bytes.

Read as the right type, samples are noise of a steady level, which takes fewer bits to describe than
to store. Read as another, they scatter more widely. So the type that saves most bits is taken: the
principle of minimum description length.
"""

import numpy as np

from .sample_formats import FORMATS, SIGMF_FORMATS, SampleFormat

SAMPLED_BYTES = 1 << 18
_GUESSES = ("cf32", "cf64", "cs16", "cs8", "cu8", "cs32", "cu16", "cf32_be", "cf64_be")
_BLOCK_BYTES = 2048  # in which the level is taken to be steady
_CLEAR_BITS = 0.1  # per byte, over the next best type; random bytes give a lead of under 0.01


def recognise(raw: bytes, stated: SampleFormat | None = None) -> str | None:
    """The name of a type that fits clearly better than every other, and than the `stated` one."""
    blocks = np.frombuffer(raw, np.uint8, len(raw) // _BLOCK_BYTES * _BLOCK_BYTES)
    blocks = blocks.reshape(-1, _BLOCK_BYTES)
    blocks = blocks[(blocks[:, 16:] != blocks[:, :-16]).any(axis=1)]  # silence tells nothing
    blocks = blocks[: SAMPLED_BYTES // _BLOCK_BYTES]
    if not len(blocks) or (stated and stated.name not in SIGMF_FORMATS):
        return None
    types = {FORMATS[name]: name for name in _GUESSES} | ({stated: ""} if stated else {})
    *_, second, best = sorted((_saved_bits(blocks, each), name) for each, name in types.items())
    return best[1] or None if best[0] - second[0] > _CLEAR_BITS else None


def _saved_bits(blocks: np.ndarray, stored: SampleFormat) -> float:
    """Per byte, if I and Q are Gaussian in each block."""
    is_float, full = stored.dtype.kind == "f", 2.0 ** (8 * stored.width - 1)
    used = int(np.bitwise_or.reduce(blocks.view(f"{stored.dtype.str[0]}u{stored.width}"), None))
    step = float(used & -used)  # a converter may leave the lowest bits unused
    with np.errstate(all="ignore"):
        values = blocks.view(stored.dtype).astype(float) - full * (stored.dtype.kind == "u")
        parts = np.stack([values[:, 0::2], values[:, 1::2]])
        # A DC offset is free up to a quarter of full scale. Beyond that, the sign is misread.
        parts -= parts.mean(axis=2, keepdims=True).clip(-full / 4, full / 4)
        powers = np.mean(parts**2, axis=2)  # (I and Q, block)
        deviation = np.sqrt(powers.mean(axis=0))
        if is_float:  # whose step follows their size
            sizes = np.where(
                values, np.minimum(abs(values), deviation[:, None]), deviation[:, None]
            )
            step *= np.exp(np.log(sizes).mean(axis=1)) * np.finfo(stored.dtype).eps
        bits = np.log2(1 + 2 * np.pi * np.e * (deviation / step) ** 2) / 2  # a Gaussian's entropy
        # A receiver's I and Q are about equally strong, unlike the two halves of a wider number.
        plausible = powers.max(axis=0) < 10 * powers.min(axis=0)
        plausible &= (deviation > 1e-15) & (deviation < 1e15) & (bits < 8 * stored.width)
        return float(np.where(plausible, 8 - bits / stored.width, 0).mean())
