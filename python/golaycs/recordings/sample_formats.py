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
    spare_bits: int = 0  # at the top of an integer, above full scale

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
                out *= np.float32(2.0 ** (1 + self.spare_bits - 8 * self.dtype.itemsize))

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
PADDED24 = SampleFormat("ci24_in_32_le", np.dtype("<i4"), 4, 8)  # only in SDRangel's files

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
            f"must be cf32, cf64, cs16, cs8, cu8 or a complex SigMF datatype, not {shown(name)}",
        )
    return FORMATS[name.lower()]
