"""Methods by name, whether they are built in, a user's own, or an outside program."""
