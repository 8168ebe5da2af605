"""Being here puts this folder on the path, so that tests in subfolders can import reference."""
