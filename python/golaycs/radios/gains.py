"""Setting a radio's gain. A HackRF's fragile RF amplifier stays off unless it is asked for."""

from ..support.checks import InputError
from .frontend import Frontend, Span
from .settings import DEFAULT_RX_GAIN_DB, DEFAULT_TX_GAIN_DB, Settings, Warn

AMP_DB = 14
_TX_VGA_DB, _LNA_DB, _RX_VGA_DB = 47, 40, 62  # in steps of 1, 8 and 2


def check_within(name: str, value: float, spans: list[Span], unit: str) -> None:
    """Drivers clamp in silence, which would send on another frequency than was asked for."""
    spans = [(low, high) for low, high in spans if high > low]
    if spans and not any(low <= value <= high for low, high in spans):
        offered = ", ".join(f"{low:g} to {high:g}" for low, high in spans)
        raise InputError(name, f"this radio allows {offered} {unit}, not {value:g}")


def hackrf_stages(gain_db: float, sending: bool, amp: bool) -> dict[str, int]:
    """As much of the total as the stages' steps and ranges allow. The LNA takes two thirds."""
    rest = max(int(gain_db) - AMP_DB * amp, 0)
    if sending:
        return {"AMP": AMP_DB * amp, "VGA": min(rest, _TX_VGA_DB)}
    lna = min(rest // 12 * 8, _LNA_DB)
    return {"AMP": AMP_DB * amp, "LNA": lna, "VGA": min((rest - lna) // 2 * 2, _RX_VGA_DB)}


def set_gains(frontend: Frontend, channel: int, settings: Settings, warn: Warn) -> str:
    """Returns a description of what is really set."""
    stages, span = frontend.stages(channel), frontend.gains(channel)
    is_hackrf = {"AMP", "VGA"} <= set(stages)  # by whichever driver it is reached
    if settings.amp and not is_hackrf:
        raise InputError("amp", f"is for a HackRF; {frontend.name} has no such amplifier")
    if not frontend.set_agc(channel, settings.agc) and settings.agc:
        raise InputError("agc", f"{frontend.name} has none")
    if settings.agc:
        return "automatic gain"

    gain_db = settings.gain_db
    if settings.lowest_gain:
        gain_db = span[0]
    elif gain_db is None:
        gain_db = DEFAULT_TX_GAIN_DB if settings.sending else DEFAULT_RX_GAIN_DB
        gain_db = min(max(gain_db + AMP_DB * settings.amp, span[0]), span[1])
    check_within("gain_db", gain_db, [span], "dB")
    chosen = _checked_stages(frontend, channel, settings)
    if is_hackrf:
        if chosen.get("AMP", AMP_DB * settings.amp) != AMP_DB * settings.amp:
            raise InputError("stage_gain", "cannot switch AMP; --amp does")
        shared = hackrf_stages(gain_db, settings.sending, settings.amp)
        _warn_if_capped(gain_db, sum(shared.values()), settings.amp, warn)
        chosen = shared | chosen
        # Before the stream runs, SoapyHackRF 0.3.3 switches the amplifier only by the total.
        frontend.set_gain(channel, span[1] // 2 * settings.amp)
    else:
        frontend.set_gain(channel, gain_db)
    for stage, stage_db in chosen.items():
        frontend.set_gain(channel, stage_db, stage)
    detail = ", ".join(f"{stage} {frontend.gain(channel, stage):g}" for stage in sorted(chosen))
    return f"gain {frontend.gain(channel):g} dB" + (f" ({detail})" if detail else "")


def _checked_stages(frontend: Frontend, channel: int, settings: Settings) -> dict[str, float]:
    names = {stage.upper(): stage for stage in frontend.stages(channel)}
    chosen = {}
    for name, gain_db in settings.stage_gains_db.items():
        if name.upper() not in names:
            offered = ", ".join(names.values()) or "none"
            raise InputError("stage_gain", f"this radio's stages are {offered}, not {name}")
        stage = names[name.upper()]
        check_within("stage_gain", gain_db, [frontend.gains(channel, stage)], f"dB for {stage}")
        chosen[stage] = gain_db
    return chosen


def _warn_if_capped(asked_db: float, set_db: float, amp: bool, warn: Warn) -> None:
    if asked_db < set_db:
        warn(f"--gain is the total, and --amp alone gives {AMP_DB} dB")
    elif not amp and asked_db > set_db and set_db in (_TX_VGA_DB, _LNA_DB + _RX_VGA_DB):
        warn(f"the gain is capped at {set_db:g} dB; --amp adds {AMP_DB} dB with the RF amplifier")
