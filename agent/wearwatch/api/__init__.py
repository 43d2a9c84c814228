"""The work of `scan`, `replay`, `forecast`, `fit` and `plan`, for the commands and for Python alike.

Each module has two functions. `run_NAME` checks the arguments, does the work and returns a typed result, which the
command prints. `NAME` is the public one, and returns that result as a JSON document.
"""
