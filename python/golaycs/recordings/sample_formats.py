"""The ways in which complex samples are stored."""

from dataclasses import dataclass

import numpy as np

from ..support.checks import InputError, shown


@dataclass(frozen=True)
class SampleFormat:
    """I then Q, each as `dtype`. Integers are scaled so that full scale is 1."""

    name: str  # as SigMF spells it
    dtype: np.dtype
    width: int  # the bytes of I or Q, which is less than the dtype's for 24 bits

    @property
    def size(self) -> int:
        return 2 * self.width

    def decode(self, raw: np.ndarray, channels: list[np.ndarray]) -> None:
        """Fills complex64 arrays from bytes that hold the channels interleaved."""
        if self.width < self.dtype.itemsize:
            raw = np.pad(raw.reshape(-1, self.width), ((0, 0), (1, 0))).ravel()
        parts = raw.view(self.dtype).reshape(-1, len(channels), 2)
        for index, channel in enumerate(channels):
            out = channel.view(np.float32).reshape(-1, 2)
            with np.errstate(all="ignore"):
                if self.dtype.kind == "u":
                    middle = np.iinfo(self.dtype).max / 2
                    out[:] = parts[:, index] - (middle if self.width > 2 else np.float32(middle))
                else:
                    out[:] = parts[:, index]
            if self.dtype.kind != "f":
                out *= np.float32(2.0 ** (1 - 8 * self.dtype.itemsize))

    def encode(self, channels: list[np.ndarray]) -> np.ndarray:
        """The inverse of `decode`. Integers saturate, and NaN becomes 0 in them."""
        samples = channels[0] if len(channels) == 1 else np.stack(channels, axis=1)
        parts = samples.view(np.float32)
        if self.dtype.kind == "f":
            return parts.astype(self.dtype, copy=False)
        full = 2 ** (8 * self.width - 1)
        scaled = np.clip(parts, -1, 1, dtype=np.float32 if self.width < 4 else float) * full
        scaled[np.isnan(scaled)] = 0
        if self.dtype.kind == "u":
            scaled += full - 0.5
        limits = np.iinfo(self.dtype)
        return np.clip(np.rint(scaled), limits.min, limits.max).astype(self.dtype)


def _sigmf_formats() -> dict[str, SampleFormat]:
    formats = {}
    for kind, bits in ("f", 32), ("f", 64), *((k, b) for k in "iu" for b in (8, 16, 32)):
        for suffix, order in (("", "|"),) if bits == 8 else (("_le", "<"), ("_be", ">")):
            name = f"c{kind}{bits}{suffix}"
            formats[name] = SampleFormat(name, np.dtype(f"{order}{kind}{bits // 8}"), bits // 8)
    return formats


SIGMF_FORMATS = _sigmf_formats()
PCM24 = SampleFormat("ci24_le", np.dtype("<i4"), 3)  # only in WAV

# Names for --format, and file extensions. Universal Radio Hacker's count the bits of both parts.
_ALIASES = {
    "cf32_le": ("cf32", "fc32", "cfile", "complex"),
    "cf64_le": ("cf64", "fc64"),
    "ci32_le": ("cs32", "sc32", "ci32"),
    "ci16_le": ("cs16", "sc16", "ci16", "complex32s"),
    "cu16_le": ("cu16", "complex32u"),
    "ci8": ("cs8", "sc8", "complex16s"),
    "cu8": ("complex16u",),
}
FORMATS = SIGMF_FORMATS | {a: SIGMF_FORMATS[name] for name, some in _ALIASES.items() for a in some}


def named_format(name: str) -> SampleFormat:
    if str(name).lower() not in FORMATS:
        raise InputError(
            "sample_format",
            f"must be cf32, cs16, cs8, cu8 or a complex SigMF datatype, not {shown(name)}",
        )
    return FORMATS[name.lower()]


def recognise(raw: bytes) -> str | None:
    """Which of cf32, cs16, cs8 and cu8 these bytes are, if their statistics leave no doubt."""
    data = np.frombuffer(raw[: len(raw) // 8 * 8], np.uint8).reshape(-1, 8)
    data = data[data.any(axis=1)]
    if len(data) < 256:
        return None
    # Floats keep to a band of exponents. Integers read as floats are often huge, tiny or NaN.
    exponents = (data.view("<u4")[data.view("<u4") << 1 != 0] >> 23) & 0xFF
    if len(exponents) and np.mean((exponents > 127 - 50) & (exponents < 127 + 20)) > 0.98:
        spread = np.percentile(exponents, 75) - np.percentile(exponents, 25)
        if spread < 12 and _unlike(data[:, 0::4], data[:, 3::4]):
            return "cf32"
    low, high = data[:, 0::2], data[:, 1::2]
    from_zero = np.abs(high.view(np.int8).astype(float)).mean()
    from_middle = np.abs(high - 127.5).mean()
    if _unlike(low, high):
        return "cs16" if from_zero < np.abs(low.view(np.int8).astype(float)).mean() else None
    if min(from_zero, from_middle) < 0.9 * max(from_zero, from_middle):
        return "cs8" if from_zero < from_middle else "cu8"
    return None


def _unlike(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets of bytes differ more than a signal's I and Q do, whatever their DC."""

    def bits(values: np.ndarray) -> float:
        shares = np.bincount(values.ravel()) / values.size
        return float(-np.sum(shares * np.log2(shares + 1e-30)))

    return abs(bits(first) - bits(second)) > 0.6
