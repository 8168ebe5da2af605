"""Thermal states of Pauli Hamiltonians, and noisy measurements of them."""
