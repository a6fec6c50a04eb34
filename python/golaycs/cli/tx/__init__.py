"""What only `tx` needs: its schedule, and sending to a radio."""
