"""RankBoost, and the five families of spectrum features that database rescoring and de novo sequencing share."""
