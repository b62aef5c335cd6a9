"""From a table of moves to jobs."""
