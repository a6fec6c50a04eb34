"""Sends a file to up to six stations over a lossy link, and repeats only what is missing."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from typing import BinaryIO

from ...arq.packets import MAX_PAYLOAD
from ...arq.timing import burst_s
from ...phy.channel.fading import CHANNELS
from ...study.delivery.air import Conditions
from ...study.delivery.network import PACE, Network
from ...support.checks import InputError, whole
from ...support.files import PendingFile
from ...support.threads import use_one_blas_thread
from ..console import Console, counted, note
from ..parser import Options, Parser, decibels, fraction, hertz, integer, ppm


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE")
    add("--out", metavar="DIR", required=True, help="each copy is DIR/station<n>/<FILE's name>")
    add("--stations", metavar="N", type=integer, default=6, help="1 to 6 (default 6)")
    add(
        "--loss",
        metavar="P",
        type=fraction,
        default=0.2,
        help="per packet and station (default 0.2)",
    )
    add(
        "--snr", metavar="DB", type=decibels, default=10.0, help="of polls and answers (default 10)"
    )
    add("--channel", default="tdla30", help=f"{', '.join(CHANNELS)} (default tdla30)")
    add("--antennas", metavar="N", type=integer, default=2, help="the sender's (default 2)")
    add("--ppm", metavar="X", type=ppm, default=20.0, help="crystals are within ±X (default 20)")
    add("--freq", metavar="HZ", type=hertz, default=2.45e9, help="the carrier (default 2.45G)")
    add("--packet-bytes", metavar="N", type=integer, default=1000, help="default 1000")
    add("--seed", metavar="N", type=integer, default=0)


def run(options: Options, console: Console) -> int:
    use_one_blas_thread()
    size = whole("packet_bytes", options.packet_bytes, 1, MAX_PAYLOAD)
    conditions = Conditions(
        options.snr, options.channel, options.antennas, options.ppm, options.freq
    )
    copies: list[PendingFile] = []
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(_opened(options.file))
        packets = max(-(-os.fstat(source.fileno()).st_size // size), 1)
        network = Network(
            options.stations,
            options.loss,
            conditions,
            options.seed,
            lambda n, data: copies[n].file.write(data),
        )
        for station in range(options.stations):
            copies.append(_copy(options.file, options.out, station))
            stack.callback(copies[-1].discard)
        sender = network.sender
        complete: list[int] = []
        stack.callback(_set_older_copies_aside, copies, complete, options.file)
        for _ in network.run(_payloads(source, size)):
            console.status(f"{sender.delivered} of {packets} packets proved; {sender.sent} sent")
        for station in sender.complete:
            copies[station].commit()
            complete.append(station)
    _report(console, network, max(packets, sender.offered), complete)
    if missing := sorted(set(range(options.stations)) - set(complete)):
        names = ", ".join(map(str, missing))
        note(f"gave up on station {names} after {PACE.patience_s:g} s without progress")
    return int(bool(missing))


def _opened(path: str) -> BinaryIO:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(path, "must be an ordinary file")
    try:
        return open(path, "rb")
    except OSError as error:
        raise InputError(path, (error.strerror or "unreadable").lower()) from None


def _copy(source: str, out: str, station: int) -> PendingFile:
    folder = os.path.join(out, f"station{station}")
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise InputError("out", f"cannot make the folder {folder}: {error.strerror}") from None
    return PendingFile(os.path.join(folder, os.path.basename(source)))


def _set_older_copies_aside(copies: list[PendingFile], complete: list[int], source: str) -> None:
    """A file from an earlier run would pass for this one's result. It is renamed, not removed."""
    for station, copy in enumerate(copies):
        path = copy.name
        if station in complete or not os.path.isfile(path):
            continue
        if os.path.samefile(path, source):
            continue  # it is the very file that was to be sent
        names = (f"{path}.old{n if n > 1 else ''}" for n in itertools.count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        os.rename(path, aside)
        note(f"station {station} got no copy; its older one is now {aside}")


def _payloads(source: BinaryIO, size: int) -> Iterator[bytes]:
    """An empty file is one empty packet."""
    yield source.read(size)
    while payload := source.read(size):
        yield payload


def _report(console: Console, network: Network, packets: int, complete: list[int]) -> None:
    sender, each_s = network.sender, burst_s(network.link)
    together_s, in_turn_s = sender.poller.rounds * each_s, network.answers_in_turn * each_s
    if console.as_json:
        row = {
            "packets": packets,
            "sent": sender.sent,
            "rounds": sender.poller.rounds,
            "complete": complete,
        }
        more = {"repeated": sender.repeated, "answers_s": together_s, "in_turn_s": in_turn_s}
        console.rows([row | {name: round(value, 6) for name, value in more.items()}], {})
        return
    stations = counted(len(network.stations), "station")
    console.text(
        f"{counted(packets, 'packet')} reached {len(complete)} of {stations} whole\n"
        f"{sender.sent} were sent, {sender.repeated} of them again\n"
        f"{counted(sender.poller.rounds, 'answer')} took {1e3 * together_s:.0f} ms of airtime; "
        f"in turn, the stations would take {1e3 * in_turn_s:.0f} ms\n"
    )
