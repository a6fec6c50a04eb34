"""Reading and writing SigMF, WAV and raw sample files, without GNU Radio."""
