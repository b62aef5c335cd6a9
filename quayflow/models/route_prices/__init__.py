"""A Lagrangian bound for large calls, from prices on the jobs and on the order of the queues."""
