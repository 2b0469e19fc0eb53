"""One file per paper. Each has `REFERENCE`, a key of `REFERENCES`, and `claims(view)`, which yields `Claim`s."""
