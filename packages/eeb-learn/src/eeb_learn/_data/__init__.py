"""Measurements of one state, and their statistics."""
