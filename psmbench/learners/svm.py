"""A linear SVM with the squared hinge loss, solved by Newton's method in JAX."""

import jax
import jax.numpy as jnp
import numpy as np

from psmbench.support.compute import pad_rows, padded_size

_MAX_STEPS = 30
_STEP_SIZES = (1.0, 0.5, 0.25, 0.1, 0.02, 0.0)


class SvmProblem:
    """Fixed features and labels, to be fitted many times with different examples switched on."""

    def __init__(self, features: np.ndarray, is_decoy: np.ndarray) -> None:
        self._rows = padded_size(len(features), minimum=2048)
        self._width = features.shape[1]
        # Folding the label into the features makes every margin a plain product.
        signed = np.zeros((self._rows, 8 * (self._width // 8 + 1)), dtype=np.float32)
        sign = np.where(is_decoy, np.float32(-1), np.float32(1))
        np.multiply(features, sign[:, None], out=signed[: len(sign), : self._width])
        signed[: len(sign), -1] = sign  # the bias
        self._signed = jnp.asarray(signed)
        self._solution = jnp.zeros(signed.shape[1], dtype=jnp.float32)

    def solve(self, costs: np.ndarray) -> np.ndarray:
        """The feature weights that minimise |w|^2 / 2 + sum(cost * max(0, 1 - margin)^2) / 2."""
        self._solution = _newton(self._signed, pad_rows(costs.astype(np.float32), self._rows), self._solution)
        return np.asarray(self._solution)[: self._width]


@jax.jit
def _newton(signed: jax.Array, costs: jax.Array, start: jax.Array) -> jax.Array:
    sizes = jnp.array(_STEP_SIZES)

    def step(state: tuple) -> tuple:
        weights, count, _ = state
        slack = 1 - signed @ weights
        active = costs * (slack > 0)
        hessian = (signed.T * active) @ signed
        # One-hot features make the Hessian nearly singular in float32; damping changes the path, not the optimum.
        hessian += jnp.diag(1 + 1e-5 * jnp.diag(hessian))
        direction = jnp.linalg.solve(hessian, (active * slack) @ signed - weights)
        trials = weights + sizes[:, None] * direction
        hinge = jnp.maximum(slack - sizes[:, None] * (signed @ direction), 0)
        losses = (trials**2).sum(axis=1) + hinge**2 @ costs
        best = jnp.argmin(losses)
        return trials[best], count + 1, 1 - losses[best] / losses[-1]

    return jax.lax.while_loop(lambda s: (s[1] < _MAX_STEPS) & (s[2] > 1e-4), step, (start, 0, jnp.float32(1)))[0]
