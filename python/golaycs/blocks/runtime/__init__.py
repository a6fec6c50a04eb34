"""What the blocks stand on: scheduling, time, messages, and bursts in and out."""
