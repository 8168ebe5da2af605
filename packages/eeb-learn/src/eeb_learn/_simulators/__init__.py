"""What a simulator is, the dense one, and the choice among those installed."""
