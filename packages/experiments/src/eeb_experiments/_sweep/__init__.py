"""Sweeps: a config becomes tasks, a cluster runs them, and a folder keeps their rows."""
