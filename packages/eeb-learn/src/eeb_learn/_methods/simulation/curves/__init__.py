"""Curves against temperature and field, as values for the same search."""
