"""The search for the best parameters and their errors. It does not know what is matched."""
