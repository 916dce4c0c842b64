"""The sentences, advice and notes that are made from the tests' results. They decide nothing."""
