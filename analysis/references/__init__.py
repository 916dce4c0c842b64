"""The tests of a rule of exchange that was read by references of its own kind."""
