"""What an author may change without rerunning: which methods and datasets are shown, their order and names."""
