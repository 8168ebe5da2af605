"""The fields beside the measurements: each is used, is known to be harmless, or is warned of."""
