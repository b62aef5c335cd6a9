"""How many AGVs: the objective against the size of the fleet."""
