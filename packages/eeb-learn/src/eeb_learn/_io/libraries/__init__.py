"""A file for each library, which turns its objects into plain forms. None imports its library."""
