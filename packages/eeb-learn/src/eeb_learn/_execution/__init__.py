"""Running work: in parallel, on one BLAS thread, and against the clock."""
