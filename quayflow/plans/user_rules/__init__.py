"""Users' rules, read once as rows, so that the checker and every solver can honour them."""

from quayflow.plans.user_rules.judging import Breach, UserRules, user_rules
from quayflow.plans.user_rules.rows import Quantity, Rows

__all__ = ["Breach", "Quantity", "Rows", "UserRules", "user_rules"]
