"""What to measure: Pauli strings, or settings that cover them."""

from eeb_learn._plan.planning import Plan, plan

__all__ = ["Plan", "plan"]
