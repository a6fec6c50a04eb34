"""What only `rx` needs: its input, output, saving and advice."""
