"""GNU Radio blocks: ports, tags and messages around the signal processing in `phy`."""
