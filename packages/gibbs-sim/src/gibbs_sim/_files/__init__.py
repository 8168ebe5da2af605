"""Files: the tables that people write, stored states, and atomic output."""
