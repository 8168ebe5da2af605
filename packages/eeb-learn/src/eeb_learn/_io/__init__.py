"""Reading: files and Python objects become an expectation table or shots.

`preparation` and `reading` are the ways in. `sources` knows containers, `cells` spellings, and
`libraries` the objects of other libraries. `detection` tells the kind of data and calls one of
`readers`, which knows what that kind must satisfy. `fields` accounts for all that a reader leaves,
and splits runs. `arrays` picks one array of many and arranges its axes. `inspection` only looks.
"""
