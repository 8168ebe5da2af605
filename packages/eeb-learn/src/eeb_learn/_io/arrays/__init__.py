"""Named arrays: which holds the data, and what its axes are."""
