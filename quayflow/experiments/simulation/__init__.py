"""What delays do to a plan. The plan becomes a graph of events, and delays spread along it in many runs."""
