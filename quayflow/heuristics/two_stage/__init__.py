"""The paper's method: a search over random keys on shortest paths, then detours round the full lanes."""
