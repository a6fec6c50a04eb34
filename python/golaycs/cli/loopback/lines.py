"""What `loopback` prints of one run, whether simulated or on a radio."""

from typing import Any

from ...measure.tally import Tally
from ...phy.waveform.link import Link
from ..console import counted
from ..options.values import spell

_SHOWN = 24


def counts(users: list[int], tally: Tally, papr_db: float) -> dict[str, Any]:
    """Here the values that were lost are errors too."""
    by_user = tally.counts()
    errors = (by_user["errors"] + by_user["lost"]).tolist()
    row = {"sent": tally.sent.size, "errors": sum(errors), "papr_db": round(papr_db, 4)}
    return row | {"users": users, "errors_by_user": errors}


def heading(link: Link, path: str, antennas: int) -> str:
    return f"{link.scheme}, {counted(link.bits, 'bit')}; {path}; {counted(antennas, 'antenna')}\n"


def comparison(link: Link, tally: Tally, row: dict[str, Any]) -> str:
    """The first values of each user, and the `counts`."""
    sent, read, shown = tally.sent, tally.read, 2 * _SHOWN // (1 + len(str(link.ack)))
    more = " ..." if sent.shape[1] > shown else ""
    text = ""
    for user, *rows in zip(row["users"], sent[:, :shown], read[:, :shown], strict=True):
        text += f"user {user} sent  {spell(link, rows[0].tolist())}{more}\n"
        text += f"       read  {spell(link, rows[1].tolist())}{more}\n"
    errors = counted(row["errors"], "error")
    return text + f"{counted(row['sent'], 'value')} sent, {errors}; PAPR {row['papr_db']:.4f} dB\n"
