"""The table of estimates, with errors from the observed information or from a bootstrap."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from missinglabels.fitting.fit import Fit
from missinglabels.fitting.missingness import FURTHER
from missinglabels.fitting.search import Status
from missinglabels.model.scores import Array, Integers


def wald_table(
    fit: Fit, classes: Sequence[object], features: Sequence[str], level: float
) -> pd.DataFrame:
    """Intervals from the observed information, widened if need be to hold the estimate."""
    centres, errors = fit.estimates(anchored=True), fit.standard_errors()
    if np.isnan(errors).any():
        warnings.warn(
            "the observed information is not positive definite, so there are no standard errors; "
            "try the bootstrap",
            stacklevel=3,
        )
    reach = ndtri((1 + level) / 2) * errors
    return _table(fit, classes, features, errors, centres - reach, centres + reach)


def bootstrap_table(
    fit: Fit,
    classes: Sequence[object],
    features: Sequence[str],
    level: float,
    refit: Callable[[Integers], Fit],
    resamples: int,
    seed: int,
) -> pd.DataFrame:
    """Percentile intervals from `refit` on resampled rows, widened to hold the estimate."""
    rng, values = np.random.default_rng(seed), fit.estimates()
    draws: list[Array] = []
    failed = unsettled = 0
    for _ in range(resamples):
        try:
            again = refit(rng.integers(fit.n, size=fit.n))
        except (ValueError, np.linalg.LinAlgError):
            failed += 1
            continue
        draw = again.estimates(anchored=True)[: len(values)]
        if len(draw) < len(values):  # no mechanism could be fitted
            failed += 1
            continue
        unsettled += again.status != Status.CONVERGED
        draws.append(draw)
    if len(draws) < max(2, resamples / 2):
        raise ValueError(
            f"{failed} of {resamples} resamples could not be fitted: there are too few labelled "
            "or unlabelled rows for a bootstrap"
        )
    if failed or unsettled:
        warnings.warn(
            f"of {resamples} resamples, {failed} could not be fitted and are left out, and "
            f"{unsettled} did not converge and are kept",
            stacklevel=3,
        )
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    errors = np.std(draws, axis=0, ddof=1)
    table = _table(fit, classes, features, errors, lower, upper)
    table.attrs.update(resamples=resamples, failed=failed, not_converged=unsettled)
    return table


def _table(
    fit: Fit,
    classes: Sequence[object],
    features: Sequence[str],
    errors: Array,
    lower: Array,
    upper: Array,
) -> pd.DataFrame:
    names, own = fit.names(classes, features), list(vars(fit.mechanism)) if fit.mechanism else []
    values = fit.estimates()
    lower, upper = np.minimum(lower, values), np.maximum(upper, values)
    priors = [j for j, name in enumerate(names) if name.startswith("prior[")]
    lower[priors], upper[priors] = lower[priors].clip(0), upper[priors].clip(max=1)
    if own[FURTHER:]:  # alpha was carried as its logit
        values[-1], lower[-1], upper[-1] = expit([values[-1], lower[-1], upper[-1]])
        errors[-1] *= values[-1] * (1 - values[-1])
    columns = {"estimate": values, "std_error": errors, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index=pd.Index(names + own, name="parameter"))
