"""The one result type, and its stored form."""
