"""How shots were sampled: their order, their correlation in time, drift and a hot tail."""
