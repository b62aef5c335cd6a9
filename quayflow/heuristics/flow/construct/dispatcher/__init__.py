"""Building a plan job by job, in the order of time, where the cranes, windows or batteries set the pace."""
