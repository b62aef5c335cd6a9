"""Models that leave something out, and so give bounds quickly."""
