"""The method `scores`: results that were computed elsewhere, joined to the PSMs and counted here."""
