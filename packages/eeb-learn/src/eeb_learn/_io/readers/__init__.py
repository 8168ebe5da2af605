"""One reader for each kind of measurement data, and the checks on what it read."""
