"""The trade-off between energy and makespan."""
