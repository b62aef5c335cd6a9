"""`flow` for solid AGVs: each trip is planned in space and time around the others."""
