"""A fitted state and a simulator give a quantity, with its error."""
