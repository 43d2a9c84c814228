"""Markov chains on any graph: Kolmogorov's equations dp/dt = pA, from the first state.

Neither method subtracts one rate from another, so rates of very different sizes keep their digits.
"""

import math
from collections.abc import Iterable

import numpy as np

from wearwatch.blocks import Floats


class MarkovChain:
    """A continuous-time Markov chain, which starts in the first state named.

    Each transition is (from, to, rate per hour).
    """

    def __init__(self, transitions: Iterable[tuple[str, str, float]]) -> None:
        transitions = list(transitions)
        self.states = list(dict.fromkeys(state for source, to, _ in transitions for state in (source, to)))
        index = {state: number for number, state in enumerate(self.states)}
        self._rates = np.zeros((len(index), len(index)))
        for source, to, rate in transitions:
            if source != to:
                self._rates[index[source], index[to]] += rate

    def after(self, hours: float) -> dict[str, float]:
        """Return the probability of each state after this long.

        The matrix for a short step is squared until it spans the time.
        """
        exit_rates = self._rates.sum(axis=1)
        fastest = float(exit_rates.max())
        if fastest * hours == 0:
            return self._by_state(np.eye(len(exit_rates))[0])
        squarings = max(math.ceil(math.log2(fastest * hours)) + 4, 0)
        # Adding the fastest rate to A's diagonal makes every term of e^(A·step) positive, and only scales the rows.
        shifted = (self._rates + np.diag(fastest - exit_rates)) * math.ldexp(hours, -squarings)
        term = step = np.eye(len(exit_rates))
        for power in range(1, 11):
            term = term @ shifted / power
            step = step + term
        for _ in range(squarings):
            step = step / step.sum(axis=1, keepdims=True)
            step[step < 1e-150] = 0.0  # their products would be denormal numbers, which are very slow
            step = step @ step
        return self._by_state(step[0])

    def steady(self) -> dict[str, float]:
        """Return each state's long-run probability, by the state reduction of Grassmann, Taksar and Heyman.

        States are taken out one at a time, and what flowed through them is rerouted. One with no way left to go is
        the last of a closed set, such as an absorbing state, and stays. All is in logarithms, since the chance of
        passing through many states can be too small for a float.
        """
        size = len(self.states)
        flow = np.full((size + 1, size), -np.inf)  # the extra row is an entrance that leads to the first state
        np.log(self._rates, out=flow[:size], where=self._rates > 0)
        flow[size, 0] = 0.0
        closed_sets, eliminated = [], []
        for state in reversed(range(size)):
            flow[state, state] = -np.inf
            targets = np.flatnonzero(flow[state] > -np.inf)
            if not len(targets):
                closed_sets.append(state)
                continue
            sources = np.flatnonzero(flow[:, state] > -np.inf)
            inflow = flow[sources, state] - np.logaddexp.reduce(flow[state, targets])
            rerouted = np.ix_(sources, targets)
            flow[rerouted] = np.logaddexp(flow[rerouted], inflow[:, None] + flow[state, targets])
            flow[state] = flow[:, state] = -np.inf
            eliminated.append((state, sources, inflow))

        # Putting the states back, in reverse, gives each one's weight against the end of its closed set.
        weights = np.full((size + 1, len(closed_sets)), -np.inf)
        weights[closed_sets, range(len(closed_sets))] = 0.0
        for state, sources, inflow in reversed(eliminated):
            weights[state] = np.logaddexp.reduce(weights[sources] + inflow[:, None])
        within_sets = np.exp(weights[:size] - np.logaddexp.reduce(weights))
        return self._by_state(within_sets @ np.exp(flow[size, closed_sets]))

    def _by_state(self, probabilities: Floats) -> dict[str, float]:
        return dict(zip(self.states, (probabilities / probabilities.sum()).tolist(), strict=True))
