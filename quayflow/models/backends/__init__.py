"""What runs or writes a Pyomo model: HiGHS, other solvers, and LP and MPS files."""
