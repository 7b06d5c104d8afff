"""Results that depend on the path climbed. `hard_cases.txt` is what 1.0.0 printed."""

import numpy as np

import missinglabels as ml

# Many of these samples have no maximum.
for delta, xi0, xi1 in ((1.5, 3, -0.1), (1, 5, -10)):
    cell = ml.simulate_grid(delta=delta, xi0=xi0, xi1=xi1, n=100)
    print(f"{cell.efficiency.item():.4g}")

# With so many coefficients, the labeller's likelihood has many maxima.
rng = np.random.default_rng(0)
five = ml.GaussianClasses(np.full(5, 0.2), rng.normal(0, 0.25, (5, 30)), np.eye(30))
X, y = five.sample(1200, rng)
y[rng.random(1200) < ml.LogEntropy(1, 1).probability(five.scores(X))] = -1
fit = ml.MissingLabelClassifier().fit(X, y)
print(f"{fit.mechanism_test_.statistic:.2f} {fit.log_likelihood_:.2f}")
