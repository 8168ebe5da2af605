"""Pauli strings, bit-packed batches and weighted sums on any number of qubits."""
