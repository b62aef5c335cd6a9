"""Column generation: prices for jobs and holds, the bound that they give, and the columns worth having."""
