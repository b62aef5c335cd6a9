"""The question: a layout, a fleet, jobs and rules."""
