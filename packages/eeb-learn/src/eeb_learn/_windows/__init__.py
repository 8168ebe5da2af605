"""The method ``windows``: fit a small Gibbs model to each window of the lattice.

`cover` chooses the windows and `model` their free parameters. `shot_likelihood` and
`table_likelihood` compare a `gibbs` state with a window's data, and `fit` finds the best one in
the `environment` that the rest of the lattice makes. `audit` estimates the bias that is left and
runs the `fit_test`. `method` repeats this on growing windows, and `findings` puts it into words.
"""
