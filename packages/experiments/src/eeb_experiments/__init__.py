"""Sweeps, figures and benchmarks for eeb-learn."""
