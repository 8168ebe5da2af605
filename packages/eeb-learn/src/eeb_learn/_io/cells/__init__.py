"""Columns of cells become numbers, Pauli strings, bases and outcomes."""
