"""The calls in which gr-uhd and gr-soapy differ, behind one set of names."""

from abc import ABC, abstractmethod
from typing import Any

from .models import Model
from .settings import Settings

Span = tuple[float, float]  # lowest, highest


class Frontend(ABC):
    """An open device. A `channel` is the index of one of the block's ports."""

    block: Any
    name: str
    model: Model
    port_count: int
    channels: list[int]  # those of the block's ports that are in use
    takes_bursts: bool  # or needs an unbroken stream
    reports_overflows: bool

    @abstractmethod
    def __init__(self, settings: Settings) -> None: ...

    @abstractmethod
    def sources(self, kind: str) -> list[str]:
        """Those of "clock" or of "time"."""

    @abstractmethod
    def set_source(self, kind: str, name: str) -> None: ...

    @abstractmethod
    def is_locked(self) -> bool:
        """To its clock source, as far as it can tell."""

    @abstractmethod
    def set_rate(self, rate_hz: float) -> float:
        """Returns the nearest that it offers."""

    @abstractmethod
    def frequencies(self, channel: int) -> list[Span]: ...

    @abstractmethod
    def mixer_rate(self) -> float | None:
        """The sample rate of the mixer that takes an oscillator's offset out, if it has one."""

    @abstractmethod
    def tune(self, channel: int, frequency_hz: float, lo_offset_hz: float) -> None: ...

    @abstractmethod
    def ports(self, channel: int) -> list[str]: ...

    @abstractmethod
    def set_port(self, channel: int, name: str) -> None: ...

    @abstractmethod
    def filters(self, channel: int) -> list[Span]: ...

    @abstractmethod
    def set_filter(self, channel: int, width_hz: float) -> None: ...

    @abstractmethod
    def stages(self, channel: int) -> list[str]: ...

    @abstractmethod
    def gains(self, channel: int, *stage: str) -> Span:
        """Of one stage, or of all together."""

    @abstractmethod
    def set_gain(self, channel: int, gain_db: float, *stage: str) -> None: ...

    @abstractmethod
    def gain(self, channel: int, *stage: str) -> float: ...

    @abstractmethod
    def set_agc(self, channel: int, enabled: bool) -> bool:
        """False if it has none."""
