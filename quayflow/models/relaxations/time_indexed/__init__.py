"""The time-indexed formulation: the AGVs as one flow through positions in a route, places and ticks."""
