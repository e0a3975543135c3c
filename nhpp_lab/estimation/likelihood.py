"""The log-likelihood: what happened, less what was expected. See lesson 05.

For one model, `sum(axis=-1)` is an ordinary sum. A search may put many models in one, with a column
of values for each parameter, and then gets a sum for each of them.
"""

from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.data import Spans


def log_likelihood(model: Any, spans: Spans) -> Array:
    """ℓ = Σ ln λ(tᵢ) − (m(T) − m(s)), where each span (s, T] that was watched adds its charge."""
    if spans.times is None:  # only the number of events in each span was recorded
        return log_likelihood_of_counts(model, spans)
    happened = model.log_intensity(spans.times).sum(axis=-1)  # Σ ln λ(tᵢ)
    expected = model.expected(spans.stop, start=spans.start)  # m(T) − m(s), for each span
    return happened - expected @ spans.exposure + log_exposure(spans)


def log_likelihood_of_counts(model: Any, spans: Spans) -> Array:
    """ℓ = Σ (k ln Δm − Δm − ln k!), for the count k and the expected count Δm of each span."""
    k, log_expected = spans.count, model.log_expected(spans.stop, spans.start)
    happened = np.where(k > 0, log_expected, 0.0) @ k  # Σ k ln Δm, where 0·ln 0 counts as 0
    happened -= scipy.special.gammaln(k + 1).sum()  # Σ ln k!
    return happened - np.exp(log_expected) @ spans.exposure + log_exposure(spans)


def modified_log_likelihood(model: Any, spans: Spans) -> Array:
    """Take out of ℓ what an event that stopped the watching seems to say about the shape.

    That event had to be last, yet ℓ counts its density λ(T)/(m(T) − m(s)) as if it had been free
    to fall anywhere. In a fleet this bias is shared out, by each system's share of the events.
    """
    rows = spans.stopped_at_event
    stop, start, shares = spans.stop[rows], spans.start[rows], spans.count[rows] / spans.count.sum()
    last = model.log_intensity(stop) - model.log_expected(stop, start)
    return log_likelihood(model, spans) - last @ shares


def log_exposure(spans: Spans) -> float:
    """With w units at work the rate is w·λ, so each event adds ln w. That is 0 for one unit."""
    return float(spans.count @ np.log(np.where(spans.count > 0, spans.exposure, 1.0)))
