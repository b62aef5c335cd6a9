"""Users' rules, read once as rows, so that the checker and every solver can honour them."""
