"""The `adaptive` ranker, which learns how this run's peptides fragment, weigh and elute."""
