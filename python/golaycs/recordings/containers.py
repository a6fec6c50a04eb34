"""The kinds of file that show themselves by their first bytes, and how to read or convert each."""

import re
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from ..support.text import decode
from . import wav
from .meta_sink import is_meta_sink, read_meta_sink
from .npy import read_npy
from .recording import Recording
from .riff import is_wav
from .sdriq import is_sdriq, read_sdriq
from .sigmf_read import ARCHIVE, read_archive

HEAD_BYTES = 512  # in which every kind shows itself
_NUMBERS = r'\s*([-+.("]*\d[-+.\deEij)"]*[,;\s]+){8,}\S*'
_FWRITE = (
    "load(FILE); f = fopen('take.cf32', 'w'); "
    "fwrite(f, [real(x(:)) imag(x(:))].', 'float32'); fclose(f)"
)


class Container(NamedTuple):
    name: str
    shows: Callable[[bytes], object]
    way: Callable[[str, BinaryIO], Recording] | str  # its reader, or how to convert it
    extensions: tuple[str, ...] = ()  # that raw samples do not have


def _starts(pattern: bytes) -> Callable[[bytes], object]:
    """Raw samples must hardly ever match, so each pattern fixes at least 27 bits."""
    return re.compile(pattern, re.DOTALL).match


def _is_text(head: bytes) -> bool:
    """Steady samples may be printable too, but they make neither lines nor lists of numbers."""
    text = decode(head[:HEAD_BYTES])
    lines = re.search(r"[ -~]{3}\r*[\r\n]", text) and not re.search(r"[\0-\b\x0e-\x19]", text)
    is_plain = 10 * len(text.encode("ascii", "ignore")) > 9 * len(text)
    return bool(lines and is_plain or re.fullmatch(_NUMBERS, text))


def _python(loading: str) -> str:
    return f"convert it in Python: {loading}.astype('complex64').tofile('take.cf32')"


CONTAINERS = (
    Container("a WAV file", is_wav, wav.read_wav, wav.EXTENSIONS),
    Container("a File Meta Sink file", is_meta_sink, read_meta_sink),
    Container("a NumPy array", _starts(rb"\x93NUMPY"), read_npy),
    Container("an SDRangel file", is_sdriq, read_sdriq, (".sdriq",)),
    Container(
        "a tar archive", _starts(rb".{257}ustar"), lambda name, _: read_archive(name), (ARCHIVE,)
    ),
    Container("an HDF5 file", _starts(rb"\x89HDF\r\n"), _python("h5py.File(FILE)['x'][()]")),
    Container("a MATLAB 7.3 file", _starts(rb"MATLAB 7\.3"), f"convert it in MATLAB: {_FWRITE}"),
    Container(
        "a MATLAB file",
        _starts(rb"MATLAB \d"),
        _python("scipy.io.loadmat(FILE)['x']"),
        (".mat",),
    ),
    Container(
        "an Octave file",
        _starts(rb"Octave-1-|# Created by Octave"),
        f"convert it in Octave: {_FWRITE}",
    ),
    Container(
        "a NumPy archive", _starts(rb"PK\x03\x04.{26}\w+\.npy"), _python("np.load(FILE)['x']")
    ),
    Container(
        "a Python pickle",
        _starts(rb"\x80[\2-\5](\x95.{4}\0{4}|cnumpy)"),
        "if you trust it, load it in Python, and save the samples with np.save",
    ),
    Container(
        "compressed",  # gzip, xz, bzip2, zip, zstd, lz4, 7z, rar
        _starts(
            rb"\x1f\x8b\x08[\0-\x1f]|\xfd7zXZ|BZh\d1AY|PK\x03\x04|\(\xb5/\xfd|\x04\x22M\x18"
            rb"|7z\xbc\xaf|Rar!\x1a"
        ),
        "decompress it, or pipe raw samples into rx -",
    ),
    Container(
        "a sound file",  # FLAC, Ogg, AIFF, Wave64, CAF, AU, big-endian WAV
        _starts(rb"fLaC|OggS|FORM.{4}AIF|riff\.\x91|caff\0|\.snd\0|RIFX.{4}WAVE"),
        "convert it: sox FILE take.wav",
    ),
    *(
        Container(name, _starts(pattern), "export its samples as raw I and Q, or as SigMF")
        for name, pattern in (
            ("a MIDAS BLUE file", rb"BLUE(EEEI|IEEE)"),
            ("a LabVIEW TDMS file", rb"TDSm"),
            ("a Rohde & Schwarz waveform", rb"\{TYPE: ?SMU"),
            ("a SatDump ZIQ file", rb"ZIQ[_2]"),
            ("a packet capture", rb"(\xd4\xc3|M<)\xb2\xa1|\n\r\r\n.{4}M<\+"),
        )
    ),
    Container(
        "text",
        _is_text,
        _python("(np.loadtxt(FILE, delimiter=',') @ [1, 1j])")
        + ", for lines of I,Q; between spaces or tabs, give no delimiter",
    ),
)


def container_of(head: bytes, extension: str = "") -> Container | None:
    """By the content, and failing that by the name."""
    by_name = (each for each in CONTAINERS if extension in each.extensions)
    return next((each for each in CONTAINERS if each.shows(head)), next(by_name, None))
