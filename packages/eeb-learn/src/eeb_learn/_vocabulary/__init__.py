"""What every part speaks in: errors, findings, phrases and the types of arrays."""
