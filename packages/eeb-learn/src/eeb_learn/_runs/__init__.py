"""From a user's data and options to a record: runs, their parameters, and one fit of them all."""
