"""A look into any file: what it holds, and how it would be read."""
