"""Why two methods' counts differ: the spectra that one gains and loses against the other."""
