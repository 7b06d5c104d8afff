"""Ways in which the paper's assumptions can fail, as inputs to `simulate_efficiency`."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit, stdtr

from missinglabels import GaussianClasses, MissingLabelClassifier, simulate_efficiency


def displaced(classes, mechanism, shift=0.0, degrees=0.0):
    """A labeller whose boundary is moved by `shift` standard deviations, or turned."""
    intercept, delta = classes.beta[0, :2]
    angle = np.radians(degrees)

    def labeller(X, y):
        along = X[:, 0] * np.cos(angle) + (X[:, 1] * np.sin(angle) if degrees else 0)
        return mechanism.probability(intercept + delta * (along - shift))

    return labeller


def noisy(classes, mechanism, spread):
    """A labeller who sees each case with an error of `spread` standard deviations."""
    errors, weights = hermegauss(15)
    offsets = classes.beta[0, 1] * spread * errors[:, None, None]
    return lambda X, y: weights @ mechanism.probability(classes.scores(X) + offsets) / weights.sum()


def by_feature(column, level=-0.5, slope=2.0):
    """Missingness that rises with one feature, and has nothing to do with difficulty."""
    return lambda X, y: expit(level + slope * X[:, column])


def by_class(classes, mechanism, kept):
    """The mechanism, but the second class keeps a share `kept` of the labels it would lose."""
    return lambda X, y: mechanism.probability(classes.scores(X)) * np.where(y == 1, 1 - kept, 1)


def by_own_fit(mechanism):
    """Labels withheld near the boundary of a classifier fitted to this sample's own labels."""

    def labeller(X, y):
        return mechanism.probability(MissingLabelClassifier().fit(X, y).decision_function(X))

    return labeller


def at_true_boundary(classes, mechanism):
    """The mechanism as a plain function, so that the fit is not told which one it is."""
    return lambda X, y: mechanism.probability(classes.scores(X))


class StudentClasses(GaussianClasses):
    """Student t classes with 5 degrees of freedom and the given covariance, in equal shares.

    With equal priors Bayes' rule is the same plane as for normal classes, so errors stay exact.
    """

    df = 5

    def _noise(self, n, rng):
        return super()._noise(n, rng) * np.sqrt((self.df - 2) / rng.chisquare(self.df, (n, 1)))

    def _noise_cdf(self, x):
        return stdtr(self.df, x * np.sqrt(self.df / (self.df - 2)))


def compare(classes, mechanism, estimators, n, replications, seed, **model):
    """A simulation of each estimator, with the weak penalty, on the same samples."""
    common = {"replications": replications, "seed": seed, "penalty": "weak", **model}
    return {
        name: simulate_efficiency(classes, mechanism, n, likelihood=name, **common)
        for name in estimators
    }
