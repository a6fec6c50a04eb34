id: golaycs_arq_file_source
label: Golay ARQ File Source
category: '[Golay Control Channel]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
- id: packet_bytes
  label: Bytes per PDU
  dtype: int
  default: '1000'
- id: first
  label: First PDU
  dtype: int
  default: '0'
  hide: part

inputs:
- id: status
  domain: message

outputs:
- id: pdus
  domain: message

asserts:
- ${ 1 <= packet_bytes <= 65535 }
- ${ first >= 0 }

templates:
  imports: from gnuradio import golaycs
  make: golaycs.arq_file_source(path=${path}, packet_bytes=${packet_bytes}, first=${first})

documentation: |-
  Feeds a file of any size to a Golay ARQ Sender, no faster than the link takes it. A stock source has no way to wait, and overfills the sender's queue. The block ends after the file's last PDU.

  Inputs
    status: the sender's status. Nothing is read without it.

  Outputs
    pdus: to the sender's pdus.

  Parameters
    File: an ordinary file.
    Bytes per PDU: 1 to 65,535. The last PDU may be shorter.
    First PDU: where to start, counted from 0. To resume a transfer, add the sender's resume_at to it.

file_format: 1
