title: gr-golaycs
version: 1.2.0
brief: ACK/NACK on an interlaced OFDM control channel with 3 dB PAPR
tags:
  - OFDM
  - PAPR
  - Golay
  - ARQ
  - NR-U
author:
  - The gr-golaycs contributors
copyright_owner:
  - The gr-golaycs contributors
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
dependencies:
  - gnuradio
  - numpy
  - numba
description: |-
  Sends and detects acknowledgements from up to six users in one OFDM symbol whose peak power is at
  most twice its mean, after Şahin and Yang (arXiv 1904.01181). It has a burst receiver for USRP and
  SoapySDR radios, a retransmission protocol, a link simulator and a NumPy interface.
