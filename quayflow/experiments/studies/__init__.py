"""Studies: a TOML file becomes runs, the runs go to workers, and their rows become tables and figures."""
