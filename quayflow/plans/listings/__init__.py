"""A plan as tables: its steps for programs, and the lists of a shift for people."""
