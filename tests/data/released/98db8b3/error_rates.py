"""Redraws the paper's missed-ACK curves: an interlace against one resource block.

Run it with the Python that has the module. It writes error_rates.png.
"""

import sys

import matplotlib.pyplot as plt
from gnuradio import golaycs

trials = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
snrs_db = range(-14, 1, 2)

for scheme, channel, label in [
    ("noncoherent", "flat", "interlace, flat fading"),
    ("noncoherent", "iid", "interlace, independent fading"),
    ("nr-format0", "flat", "one resource block"),
]:
    link = golaycs.Link(scheme=scheme, sync="none")
    points = golaycs.simulate(link, snrs_db, channel, trials=trials, detector="paper")
    seen = [point for point in points if point.ack_miss]
    plt.semilogy([p.snr_db for p in seen], [p.ack_miss for p in seen], "o-", label=label)

plt.xlabel("SNR per subcarrier and antenna (dB)")
plt.ylabel("missed ACK, at 1 % DTX-to-ACK")
plt.grid(alpha=0.3)
plt.legend()
plt.savefig("error_rates.png")
