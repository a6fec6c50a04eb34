"""A whole ARQ network on one computer: lossy packets, and polls and answers as real samples."""
