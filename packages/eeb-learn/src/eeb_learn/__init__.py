"""Learn the Hamiltonian of a thermal quantum state from its measurements."""
