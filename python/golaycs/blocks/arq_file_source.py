"""Feeds a file to an `arq_sender`, no faster than the link takes it."""

import os
from typing import Any

import pmt

from ..arq.packets import MAX_PAYLOAD
from ..support.checks import InputError, whole
from .runtime.base import Block, log
from .runtime.messages import END, SYSTEM, bytes_pdu, discard, read_number

_PDUS = pmt.intern("pdus")
_AHEAD = 512  # PDUs: the sender's block of 224 and its next one, and half its limit in bytes


class arq_file_source(Block):
    """`pdus` goes to an `arq_sender`, and that block's `status` comes back.

    Messages have no back-pressure in GNU Radio, so a stock source overfills the sender's queue.
    This one keeps a few hundred PDUs there, starting with the file's PDU number `first`.
    """

    def __init__(
        self, path: str | os.PathLike[str], packet_bytes: int = 1000, first: int = 0
    ) -> None:
        self._path = os.fspath(path)
        self._size = whole("packet_bytes", packet_bytes, 1, MAX_PAYLOAD)
        if not (os.path.isfile(path) and os.access(path, os.R_OK)):
            raise InputError(self._path or "path", "must be an ordinary file that can be read")
        self._count = -(-os.path.getsize(path) // self._size)
        self._first = self._next = whole("first", first, 0, self._count)
        super().__init__(None, None)
        self._is_paced = False
        self._listen("status", self._take_status)
        self.message_port_register_out(_PDUS)

    def stop(self) -> bool:
        if self._next < self._count:
            log.warning(
                "arq_file_source stopped with %d of %d PDUs unread%s",
                self._count - self._next,
                self._count,
                "" if self._is_paced else ". Connect the arq_sender's status to it",
            )
        return super().stop()

    def _restart(self) -> None:
        if not self.relocked:
            discard(self, SYSTEM)  # the last flowgraph's sender, saying that it had ended

    def _take_status(self, message: Any) -> None:
        self._is_paced = True
        offered, dropped, waiting = (
            whole(name, read_number(message, name, None), 0, 2**63)
            for name in ("offered", "dropped", "waiting")
        )
        underway = max(self._next - self._first - offered - dropped, 0)
        try:
            self._read(min(_AHEAD - waiting - underway, self._count - self._next))
        except OSError as error:
            self._fail(error)
        if self.error or self._next == self._count:
            self.system_handler(END)

    def _read(self, count: int) -> None:
        if count <= 0:
            return
        with open(self._path, "rb") as file:
            file.seek(self._next * self._size)
            for _ in range(count):
                data = file.read(self._size)
                if len(data) < (self._size if self._next + 1 < self._count else 1):
                    raise OSError(f"{self._path} became shorter while it was being sent")
                self.message_port_pub(_PDUS, bytes_pdu(data))
                self._next += 1
