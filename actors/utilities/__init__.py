"""From a user's log utility in Python to a function that the kernels can call."""
