"""A program written for 1.0.0. `program.txt` is what that release printed."""

import numpy as np

import missinglabels as ml

mechanism = ml.SquaredDiscriminant(3, -1)
three = ml.GaussianClasses([0.3, 0.3, 0.4], [[-1.5, 0], [1.5, 0], [0, 2]], np.eye(2))


def show(*values):
    print(*(f"{number:.4f}" for value in values for number in np.ravel(value)))


show(ml.asymptotic_efficiency(2.0, mechanism, 0.3, 2, "ignoring"), ml.missing_rate(2.0, mechanism))
show(ml.information(2.0, mechanism, 0.3).full, ml.xi0_for_rate(0.3, 2.0, ml.Entropy(0, 4)))
for likelihood in ("full", "ignoring", "adaptive", "labelled"):
    study = ml.simulate_efficiency(2.0, mechanism, 200, 0.4, 2, 100, 7, likelihood, "weak")
    show(study.efficiency, study.standard_error)
    print(*study.replicates.columns)
show(ml.simulate_grid(delta=2, xi0=3, xi1=-5, n=100, replications=200, seed=3).efficiency)

rng = np.random.default_rng(1)
X, y = three.sample(400, rng)
y[rng.random(400) < ml.LogEntropy(1, 2).probability(three.scores(X + 0.2))] = -1
for arguments in ((), ("ignoring", "separate"), ("full", "common", "mixed", "weak", -1)):
    fit = ml.MissingLabelClassifier(*arguments, random_state=2).fit(X, y)
    show(fit.predict_proba(X[:2]), fit.means_, fit.xi_, fit.bic_, fit.mechanism_weight_)
    show(fit.mechanism_test_.statistic, fit.missingness_test_.statistic, fit.summary().iloc[:4])
