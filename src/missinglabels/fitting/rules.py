"""Many samples fitted at once, keeping only each one's rule: what a simulation needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from missinglabels.fitting.closed_form import discriminant_analysis
from missinglabels.fitting.estimators import Fits
from missinglabels.fitting.sample import Samples
from missinglabels.fitting.search import Search, Status
from missinglabels.model.mechanisms import Mechanism
from missinglabels.model.scores import Array, Integers


@dataclass(frozen=True)
class Rules:
    """One estimator's rule for each sample."""

    beta: Array  # (B, c, K), in the features' own units
    status: Integers
    details: dict[str, np.ndarray] = field(default_factory=dict)  # of an adaptive fit


def labelled_rules(samples: Samples, labels: Integers) -> Rules:
    """Discriminant analysis of the rows that have a label."""
    beta, exists = discriminant_analysis(samples, labels)
    return Rules(samples.unwhiten_rule(beta), np.where(exists, Status.CONVERGED, Status.COLLAPSED))


def estimate_rules(
    samples: Samples,
    labels: Integers,
    likelihoods: Sequence[str],
    kind: type[Mechanism],
    penalty: str | None,
) -> dict[str, Rules]:
    """Each named estimator's rules. A maximum that several need is found once."""
    fits, found = Fits(samples, kind, penalty, Search()), {}
    for likelihood in likelihoods:
        if likelihood == "labelled":
            found[likelihood] = labelled_rules(samples, labels)
            continue
        estimate = fits.estimate(likelihood)
        beta = samples.unwhiten_rule(fits.family.beta(estimate.theta))
        adaptive = likelihood == "adaptive"
        details = {"weight": estimate.weight, "pvalue": fits.boundary_pvalue} if adaptive else {}
        found[likelihood] = Rules(beta, estimate.status, details)
    return found
