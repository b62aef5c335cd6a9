"""The answer: steps, their timing, the checker and the plan file."""
