"""Our own files: the instance, the plan, and the plan as a table."""
