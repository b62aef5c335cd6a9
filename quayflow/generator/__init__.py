"""Seeded random instances: their jobs, and operating rules that leave a plan."""
