"""What all rankers share: their contract, the candidates that they see, cross-fitting and steps of training."""
