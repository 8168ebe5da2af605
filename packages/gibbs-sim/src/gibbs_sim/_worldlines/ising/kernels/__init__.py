"""The compiled moves of Ising-type models."""
