"""Reading: files and Python objects become an expectation table or shots."""
