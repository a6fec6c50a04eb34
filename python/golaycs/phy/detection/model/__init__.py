"""What the reference and the kernels share: the constants, a link's signals and the hypotheses."""
