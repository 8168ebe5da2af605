"""Benchmarks: each measurement runs in a fresh process, and is saved as it arrives."""
