"""A classifier with one hidden layer. It is NumPy, since it meets a new number of rows with every spectrum."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_BATCH = 256


@dataclass(frozen=True, eq=False)
class Network:
    """logit = relu(x @ hidden + hidden_bias) @ output + output_bias."""

    hidden: np.ndarray
    hidden_bias: np.ndarray
    output: np.ndarray
    output_bias: np.ndarray

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return np.maximum(inputs @ self.hidden + self.hidden_bias, 0) @ self.output + self.output_bias

    def gradients(self, inputs: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
        """Of the mean logistic loss, in the order of the fields."""
        active = np.maximum(inputs @ self.hidden + self.hidden_bias, 0)
        residual = ((1 + np.tanh((active @ self.output + self.output_bias) / 2)) / 2 - labels) / len(labels)
        back = np.outer(residual, self.output) * (active > 0)
        return [inputs.T @ back, back.sum(axis=0), residual @ active, residual.sum(keepdims=True)]

    @classmethod
    def fit(
        cls, inputs: np.ndarray, labels: np.ndarray, weights: np.ndarray, *, units: int, steps: int, seed: int
    ) -> Self:
        """Adam with weight decay, on batches drawn in proportion to `weights`."""
        random = np.random.default_rng(seed)
        width = inputs.shape[1]
        start = [random.normal(0, width**-0.5, (width, units)), np.zeros(units), random.normal(0, units**-0.5, units)]
        parameters = [array.astype(np.float32) for array in (*start, np.zeros(1))]
        network = cls(*parameters)
        means, squares = ([np.zeros_like(array) for array in parameters] for _ in range(2))
        batches = random.choice(len(inputs), (steps, _BATCH), p=weights / weights.sum())
        labels = labels.astype(np.float32)
        for step, rows in enumerate(batches, start=1):
            rate = 0.02 * (1 - step / (steps + 1)) * (1 - 0.99**step) ** 0.5 / (1 - 0.9**step)
            gradients = network.gradients(inputs[rows], labels[rows])
            for array, gradient, mean, square in zip(parameters, gradients, means, squares, strict=True):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient**2 - square)
                array -= rate * (mean / (np.sqrt(square) + 1e-7) + 0.01 * array)
        return network
