"""Where this module and GNU Radio are installed, and how to get what is missing."""
