"""From parameters to simulated moments, within a budget of work."""
