"""Files and Python objects become sheets: blocks of cells, with columns known by role."""
