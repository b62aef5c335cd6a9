"""The instance and a solution, as arrays."""
