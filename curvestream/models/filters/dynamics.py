"""The state equation, α' = mean + T (α − mean) + N(0, Q), on the six-entry state."""

from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats


class Dynamics(NamedTuple):
    mean: Floats
    transition: Floats
    state_cov: Floats

    def over(self, days: int) -> Dynamics:
        """The same equation with so many days as one step, by repeated squaring."""
        T, Q = self.transition, self.state_cov
        total_T, total_Q = np.eye(6), np.zeros((6, 6))
        while days:
            if days & 1:
                total_T, total_Q = T @ total_T, T @ total_Q @ T.T + Q
            T, Q, days = T @ T, T @ Q @ T.T + Q, days >> 1
        return Dynamics(self.mean, total_T, (total_Q + total_Q.T) / 2)

    def stationary_cov(self) -> Floats:
        """The solution of Lyapunov's equation P = T P T' + Q."""
        T = self.transition
        cov = np.linalg.solve(np.eye(36) - np.kron(T, T), self.state_cov.ravel()).reshape(6, 6)
        return (cov + cov.T) / 2

    def expected(self, states: Floats) -> Floats:
        """Where one state, or each row of states, is expected to be a step later."""
        return self.mean + (states - self.mean) @ self.transition.T

    def predict(self, mean: Floats, cov: Floats) -> tuple[Floats, Floats]:
        return self.expected(mean), self.transition @ cov @ self.transition.T + self.state_cov


def drawn_from(mean: Floats, cov: Floats) -> Dynamics:
    """A step that forgets the past and lands on this distribution."""
    return Dynamics(mean, np.zeros((6, 6)), cov)
