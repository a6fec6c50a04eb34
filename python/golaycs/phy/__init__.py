"""All signal processing: arrays in, arrays out, without GNU Radio."""
