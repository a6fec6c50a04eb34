"""The speed of our paths, with default settings, and of stock blocks at their best."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, fft, gr

from ..blocks.detector import noncoherent_detector
from ..blocks.mapper import noncoherent_mapper
from ..blocks.ofdm_demodulator import ofdm_demodulator
from ..blocks.ofdm_modulator import ofdm_modulator
from ..blocks.receiver import receiver
from ..blocks.recording_source import recording_source
from ..blocks.runtime.messages import make_pdu
from ..blocks.transmitter import MAX_QUEUED_VALUES, transmitter
from ..phy.receiver import Heard
from ..phy.reports import Report
from ..phy.waveform.link import Link
from . import signals

BARE = Link(sync="none")
_SAMPLE = gr.sizeof_gr_complex
_STOCK_BUFFER_BYTES, _PACKET_SYMBOLS = 1 << 20, 10
_WARM_UP_S, _SPANS, _PATIENCE_S = 0.3, 5, 10


class CountingReceiver(receiver):
    symbols = 0

    def _report(self, found: list[Heard], reports: list[Report]) -> None:
        super()._report(found, reports)
        self.symbols += sum(len(values) for _, values in reports)


def _rate(top: Any, samples: Callable[[], int], seconds: float) -> dict[str, float]:
    """Samples per second of a flowgraph that does not end: the spans' median and range."""
    top.start()
    time.sleep(_WARM_UP_S)
    rates = []
    for _ in range(_SPANS):
        began, before = time.perf_counter(), samples()
        time.sleep(seconds / _SPANS)
        while samples() == before and time.perf_counter() < began + _PATIENCE_S:
            time.sleep(0.01)  # a slow path's batch can outlast a short span
        rates.append((samples() - before) / (time.perf_counter() - began))
    top.stop()
    top.wait()
    if not min(rates):
        raise RuntimeError("the flowgraph stood still")
    return {"rate": statistics.median(rates), "low": min(rates), "high": max(rates)}


def _chain(*stages: Any) -> tuple[Any, Any]:
    """The flowgraph of these blocks in a row, and the null sink at its end."""
    top = gr.top_block()
    sink = blocks.null_sink(stages[-1].output_signature().sizeof_stream_item(0))
    top.connect(*stages, sink)
    return top, sink


def _stock(*stages: Any) -> tuple[Any, Any]:
    for stage in stages:
        item = stage.output_signature().sizeof_stream_item(0)
        stage.set_min_output_buffer(0, _STOCK_BUFFER_BYTES // item)
    return _chain(*stages)


def stock_sending(seconds: float) -> dict[str, float]:
    size, book = BARE.fft_size, BARE.codebook
    packet = book.symbols[0, signals.values(BARE, _PACKET_SYMBOLS)].ravel()
    tag = gr.tag_utils.python_to_tag((0, pmt.intern("len"), pmt.from_long(len(packet)), pmt.PMT_F))
    carriers = [book.subcarriers.ravel().tolist()]
    top, sink = _stock(
        blocks.vector_source_c(packet, True, 1, [tag]),
        digital.ofdm_carrier_allocator_cvc(size, carriers, [[]], [[]], [], "len", True),
        fft.fft_vcc(size, False, [], True),
        digital.ofdm_cyclic_prefixer(size, BARE.symbol_samples, 0, "len"),
    )
    return _rate(top, lambda: sink.nitems_read(0), seconds)


def stock_demodulating(seconds: float) -> dict[str, float]:
    size, length = BARE.fft_size, BARE.symbol_samples
    top, sink = _stock(
        blocks.vector_source_c(signals.bare_symbols(BARE, 200), True),
        blocks.keep_m_in_n(_SAMPLE, size, length, BARE.prefix_samples),
        blocks.stream_to_vector(_SAMPLE, size),
        fft.fft_vcc(size, True, [], True),
    )
    return _rate(top, lambda: sink.nitems_read(0) * length, seconds)


def stock_synchronising(seconds: float) -> dict[str, float]:
    link = Link()
    sync = digital.ofdm_sync_sc_cfb(link.fft_size, link.prefix_samples)
    sync.set_min_output_buffer(_STOCK_BUFFER_BYTES // _SAMPLE)  # of all the blocks in it
    top, sink = _stock(
        blocks.vector_source_c(signals.bursts(link, link.rate_hz, 200, 1)[0], True), sync
    )
    top.connect((sync, 1), blocks.null_sink(1))
    return _rate(top, lambda: sink.nitems_read(0), seconds)


def sending(seconds: float) -> dict[str, float]:
    block = transmitter(BARE)
    top, sink = _chain(block)
    pdu = make_pdu(BARE, pmt.PMT_NIL, signals.values(BARE, 1 << 16).tolist())
    for _ in range(min(int(48 * (seconds + 1)), MAX_QUEUED_VALUES >> 16)):  # for 7 GS/s
        block.to_basic_block()._post(pmt.intern("pdus"), pdu)
    return _rate(top, lambda: sink.nitems_read(0), seconds)


def modulating(seconds: float) -> dict[str, float]:
    stages = noncoherent_mapper(BARE), ofdm_modulator(BARE)
    top, sink = _chain(blocks.vector_source_b(signals.values(BARE, 1000).tolist(), True), *stages)
    return _rate(top, lambda: sink.nitems_read(0), seconds)


def detecting(seconds: float) -> dict[str, float]:
    count, users = 200, range(BARE.user_count)
    top, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in users]
    stages = ofdm_demodulator(BARE), noncoherent_detector(BARE, users)
    top.connect(blocks.vector_source_c(signals.bare_symbols(BARE, count), True), *stages)
    for user, sink in enumerate(sinks):
        top.connect((stages[1], user), sink)
    rate = _rate(top, lambda: sinks[0].nitems_read(0) * BARE.symbol_samples, seconds)
    read = [np.frombuffer(bytes(sink.data()), np.uint8) for sink in sinks]
    right = [r == np.resize(signals.values(BARE, count, u), len(r)) for u, r in enumerate(read)]
    return rate | {"read": float(np.concatenate(right).mean())}


def receiving(
    seconds: float, rate_hz: float, per_second: int, antennas: int, bits: int = 1
) -> dict[str, float]:
    link = Link(rate_hz=rate_hz, scheme="multibit" if bits > 2 else "noncoherent", bits=bits)
    top, block = gr.top_block(), CountingReceiver(link, antennas=antennas)
    for antenna, samples in enumerate(signals.bursts(link, rate_hz, per_second, antennas)):
        top.connect(blocks.vector_source_c(samples, True), (block, antenna))
    rate = _rate(top, lambda: block.nitems_read(0), seconds)
    sent = block.nitems_read(0) // round(rate_hz / per_second)
    return rate | {"read": block.symbols / max(sent, 1)}


def crowded(seconds: float, per_second: int, antennas: int) -> dict[str, float]:
    """The detector's slow path: it fits the whole model to every symbol."""
    link = Link()
    top, block = gr.top_block(), CountingReceiver(link, range(link.user_count), antennas)
    for antenna, samples in enumerate(signals.crowded_bursts(link, per_second, antennas)):
        top.connect(blocks.vector_source_c(samples, True), (block, antenna))
    rate = _rate(top, lambda: block.nitems_read(0), seconds)
    sent = link.user_count * (block.nitems_read(0) // round(link.rate_hz / per_second))
    return rate | {"read": block.symbols / max(sent, 1)}


def listening(seconds: float, path: str, rate_hz: float, antennas: int) -> dict[str, float]:
    top, source = gr.top_block(), recording_source(path, antennas, repeat=True)
    block = receiver(Link(), antennas=antennas, radio_rate_hz=rate_hz)
    for antenna in range(antennas):
        top.connect((source, antenna), (block, antenna))
    return _rate(top, lambda: block.nitems_read(0), seconds)
