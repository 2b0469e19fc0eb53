"""The five families of spectrum features of Frank 2009, which rankers and de novo sequencing share."""
