"""Competition, q-values and posterior error probabilities."""
