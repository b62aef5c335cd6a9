"""The formulation: one file for each block of the Pyomo model."""
