"""For the test suites of method developers: the contract that every method must keep, and the gate."""
