"""The function that is maximised, with analytic first and second derivatives."""

from typing import NamedTuple

import numpy as np

from missinglabels.fitting.family import Family
from missinglabels.fitting.missingness import SLOPE, Missingness, squared_length
from missinglabels.fitting.newton import Evaluation
from missinglabels.fitting.rows import Terms, sum_over_rows
from missinglabels.model.scores import Array, Integers, diagonal


class Parameters(NamedTuple):
    """The two parts of a likelihood's theta."""

    classes: Array  # the family's
    mechanism: Array  # (level, steepness, ...), or no columns at all


class Likelihood:
    """The full likelihood or, with no `missingness`, the one that ignores the mechanism."""

    def __init__(self, family: Family, missingness: Missingness | None = None) -> None:
        self.family, self.missingness, self.samples = family, missingness, family.samples
        self.size = family.size + (missingness.size if missingness else 0)
        self._labelled = self.samples.labelled[:, :-1].reshape(len(self.samples), -1)
        self._identity = np.eye(self.size)

    def split(self, theta: Array) -> Parameters:
        return Parameters(theta[:, : self.family.size], theta[:, self.family.size :])

    def beta(self, theta: Array) -> Array:
        """The rule (B, c, K)."""
        return self.family.beta(self.split(theta).classes)

    def natural(self, theta: Array) -> Array:
        """The mechanism's (level, xi1, ...)."""
        assert self.missingness
        return self.missingness.natural(self.split(theta).mechanism, self.beta(theta))

    def __call__(self, theta: Array, index: Integers, *, straighten: bool = True) -> Evaluation:
        """Evaluate at `theta`. Without `straighten`, the information is the observed one."""
        family, n = self.family, self.samples.n
        rule, classes = slice(self.samples.rule_size), slice(family.size)
        parameters = self.split(theta)
        closed = family.expand(parameters.classes, index)
        beta, mechanism = closed.beta, parameters.mechanism
        if self.missingness:
            mechanism = self.missingness.natural(mechanism, beta)
            rows = self.missingness.terms(index, beta, mechanism, family.label_terms)
        else:
            rows = sum_over_rows(self.samples, index, beta, mechanism, family.label_terms, None)
        value, gradient, information = self._widened(rows)

        flat, labelled = beta.reshape(len(beta), -1), self._labelled[index]
        value += np.vecdot(flat, labelled) + n * closed.value
        gradient[:, rule] += labelled
        gradient[:, classes] += n * closed.gradient
        information[:, classes, classes] += n * closed.information

        chart = self._identity[None].repeat(len(theta), axis=0)
        if closed.intercept_chart is not None:
            intercepts = slice(0, rule.stop, beta.shape[-1])
            chart[:, intercepts, classes] = closed.intercept_chart
        result = Evaluation(value, gradient, information, chart)
        if self.missingness and straighten:
            _straighten(result, flat, mechanism[:, SLOPE], family.size + SLOPE)
        return result

    def observed_information(self, theta: Array, index: Integers) -> Array:
        """About the rule and the mechanism's natural parameters, with all else maximised out."""
        information = self(theta, index, straighten=False).information
        others = np.arange(self.samples.rule_size, self.family.size)
        if not len(others):
            return information
        wanted = np.delete(information, others, axis=1)
        cross, own = wanted[:, :, others], information[:, others][:, :, others]
        return np.delete(wanted, others, axis=2) - cross @ np.linalg.solve(own, cross.mT)

    def _widened(self, rows: Terms) -> Terms:
        """With zeros for those of the family's parameters that are not in the rule."""
        if self.family.size == self.samples.rule_size:
            return rows
        gap = np.full(self.family.size - self.samples.rule_size, self.samples.rule_size)
        information = np.insert(np.insert(rows.information, gap, 0.0, axis=1), gap, 0.0, axis=2)
        return Terms(rows.value, np.insert(rows.gradient, gap, 0.0, axis=1), information)


def _straighten(result: Evaluation, beta: Array, xi1: Array, slope: int) -> None:
    """Make Newton's step the one for steepness in place of xi1, which is coordinate `slope`."""
    assert result.chart is not None
    rule, length = slice(beta.shape[1]), squared_length(beta)
    pull = 2 * result.gradient[:, slope] / length
    diagonal(result.information)[:, rule] += (pull * xi1)[:, None]
    result.information[:, rule, slope] += pull[:, None] * beta
    result.information[:, slope, rule] = result.information[:, rule, slope]
    result.chart[:, slope, rule] = 2 * xi1[:, None] * beta
    result.chart[:, slope, slope] = length
