"""Values to subcarriers. The schemes differ only in their codebook."""

from ..phy.ofdm import Mapper
from ..phy.waveform.link import Link, check_link, check_user
from .runtime.base import Block, Ports, buffer_vectors, vector
from .runtime.marks import describe_vectors


class _Mapper(Block):
    _family: str

    def __init__(self, link: Link, user: int = 0) -> None:
        self._link = check_link(link, self._family)
        self._each = link.codebook.symbols_per_value
        super().__init__(
            [link.codebook.value_type],
            [vector(link)],
            rate=(self._each, 1),
            output_items=buffer_vectors(link),
            mark=describe_vectors(link),
        )
        self.set_output_multiple(self._each)
        self.set_user(user)

    def set_user(self, user: int) -> None:
        self._mapper = Mapper(self._link, check_user(self._link, user))

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        codebook = self._link.codebook
        values = inputs[0][: len(outputs[0]) // self._each]
        values = values[: max(codebook.leading_valid(values), 1)]  # those before a bad one go out
        self._mapper.map(codebook.rows(values), outputs[0])
        self.consume_each(len(values))
        return len(values) * self._each


class noncoherent_mapper(_Mapper):
    """A byte per value (255 is DTX) in; a vector of subcarriers, DC in the middle, out."""

    _family = "noncoherent"


class coherent_mapper(_Mapper):
    """A byte per value (255 is DTX) in; a vector of reference and data subcarriers out."""

    _family = "coherent"


class two_symbol_mapper(_Mapper):
    """A byte per 4-bit value (255 is DTX) in; a reference vector and a data vector out."""

    _family = "two-symbol"


class multibit_mapper(_Mapper):
    """An int16 per value of 3 to 11 bits (-1 is DTX) in; a vector of subcarriers out."""

    _family = "multibit"
