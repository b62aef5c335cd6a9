"""One timed and checked run, and what it is measured against. Gap tables and studies share these."""
