"""Studies: seeded cases whose truth is known, run one by one and summarised in tables."""
