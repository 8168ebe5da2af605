"""The files and objects that describe a model: terms, Hamiltonians and edges."""
