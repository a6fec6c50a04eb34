"""Packets, polls and proofs, as docs/arq.md lays them down."""

import hashlib
import itertools
import random
import struct
import zlib

import pytest
from command import ROOT
from gnuradio.golaycs.arq import proof
from gnuradio.golaycs.arq.packets import Packet, Reader
from gnuradio.golaycs.arq.polls import SESSIONS, Poll, label
from gnuradio.golaycs.arq.station import Delivery, Discontinuity, Station

BITS = 14


def stored(version):
    return (ROOT / f"tests/data/arq{version}.packet").read_bytes()


def sealed(data):
    return data + struct.pack(">I", zlib.crc32(data))


def test_packets_of_format_1_are_still_read():
    assert stored(1)[:18].hex(" ") == "47 41 01 01 00 07 01 02 03 04 00 00 00 00 00 00 00 01"
    station, stranger = Station(BITS, 7, 0, True), Station(BITS, 8, 0, True)
    assert station.receive(stored(1), 0) == [Delivery(b"format 1", 0)]
    assert station.answer(Poll(0, 0, False, 0).bits(7, BITS)) is None
    assert (stranger.receive(stored(1), 0), stranger.refused) == ([], 1)


def test_several_blocks_of_format_1_come_out_once_and_in_order():
    station, got = Station(BITS, 0, 0, True), []
    sizes = [224, 1, 3]
    for block, size in enumerate(sizes):
        for index in [*reversed(range(size)), 0]:
            head = struct.pack(">2sBBHIIHH", b"GA", 1, 0, 0, 9, block, index, size)
            got += station.receive(sealed(head + b"%d" % (sum(sizes[:block]) + index)), 0)
    assert got == [Delivery(b"%d" % n, n) for n in range(228)]


def test_packets_of_format_2_are_read_and_proved():
    assert stored(2)[:22].hex() == "4741020b000701020304000000010000000500000001"
    packet = Packet(7, 0x01020304, 2**32 + 5, 0, 1, b"format 2", epoch=3, labelled=True)
    assert (Reader(7).read(stored(2)), packet.encode()) == (packet, stored(2))
    station = Station(BITS, 7, 4, labelled=False)
    assert station.receive(stored(2), 0) == [Delivery(b"format 2", 2**32 + 5, Discontinuity.JOINED)]
    digest = hashlib.sha256(stored(2)[6:18] + b"\0\0\0\x08format 2").digest()
    piece = [byte & 1 for byte in hashlib.shake_256(digest + b"\4\x09").digest(8)]
    # x⁴ + x + 1 leaves 0010 of 1 1 011 1 1001, and the session is 0111.
    poll = [1, 1, 0, 1, 1, 1, 1, 0, 0, 1, 0, 1, 0, 1]
    assert station.answer(poll) == [0, 1, 0, 1, 1, 1, *piece]


def test_damaged_packets_and_later_formats_are_refused():
    data, reader = stored(2), Reader(7)
    for n in range(len(data)):
        assert reader.read(data[:n]) is None
        assert reader.read(data[:n] + bytes([data[n] ^ 1]) + data[n + 1 :]) is None
    assert reader.read(sealed(b"GA\3" + data[3:-4])) is None


def test_a_poll_with_one_or_two_wrong_bits_is_not_answered():
    poll = Poll(1, 5, True, 9)
    bits = poll.bits(3, BITS)
    assert Poll.from_bits(bits, 3) == poll
    for wrong in itertools.combinations_with_replacement(range(BITS), 2):
        assert Poll.from_bits([bit ^ (k in wrong) for k, bit in enumerate(bits)], 3) is None


def test_polls_and_labels_tell_sixteen_sessions_and_each_other_apart():
    every = list(itertools.product((0, 1), range(8), (False, True), range(16)))
    polls = {tuple(Poll(*each).bits(n, BITS)) for each in every for n in range(100)}
    labels = {label(n, turn) for turn in (0, 1) for n in range(100)}
    assert (len(polls), len(labels), SESSIONS) == (16 * len(every), 16 * 2, 16)
    assert not labels & {poll[:6] for poll in polls}


def test_guessing_is_no_proof_and_neither_is_another_station_s():
    evidence, rng = proof.Evidence(b"digest", 0), random.Random(0)
    for n in range(2000):
        assert not evidence.add(n % 16, rng.choices([0, 1], k=BITS))
        assert not evidence.add(n % 16, proof.piece(b"digest", 1, n % 16, BITS))


@pytest.mark.parametrize(("bits", "needed"), [(14, 4), (8, 6), (1, None)])
def test_a_proof_takes_as_many_pieces_as_its_bound_needs(bits, needed):
    # The least n with 2^(bits·n) > n·(n + 1)·2⁴⁰; sixteen single bits are never enough.
    evidence = proof.Evidence(b"digest", 2)
    verdicts = [evidence.add(n, proof.piece(b"digest", 2, n, bits)) for n in range(16)]
    assert (verdicts.index(True) + 1 if True in verdicts else None) == needed


def test_a_proof_needs_more_after_many_looks():
    evidence = proof.Evidence(b"digest", 0)
    for _ in range(32 * 10):
        evidence.add(0, [1] * BITS)
    # 56 bits pass at look 4, but 324 · 325 · 2⁴⁰ is more than 2⁵⁶.
    verdicts = [evidence.add(n, proof.piece(b"digest", 0, n, BITS)) for n in range(5)]
    assert verdicts == [None] * 4 + [True]
