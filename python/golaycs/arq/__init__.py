"""The retransmission protocol, as state machines that are told the time. docs/arq.md has it."""
