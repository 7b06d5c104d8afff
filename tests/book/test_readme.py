"""The README's figures are the book's."""

import pytest
from support import ROOT

from missinglabels.notebooks import real_features, stored

README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
ESTIMATORS = {
    "ignoring": "ignoring why labels are missing",
    "full": "the paper's full likelihood",
    "adaptive": "adaptive, the default",
}
LABELLERS = {
    "linear": "where a linear rule hesitates",
    "forest": "where a random forest hesitates",
    "chance": "by chance",
    "class": "by class",
}


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_headline_efficiencies(estimator):
    runs = stored("headline").query("estimator == @estimator").set_index("shift")
    right, off = runs.efficiency[[0, 0.2]]
    assert f"| {ESTIMATORS[estimator]} | {right:.2g} | {off:.2g} |" in README
    run = runs.loc[0]
    assert f"from {run.replications:,} [simulated" in README and f"of {run.n} rows" in README
    assert f"{run.missing:.0%} of labels missing" in README and (run.delta, run.p) == (2, 1)


@pytest.mark.parametrize("labeller", LABELLERS)
def test_the_errors_on_real_features(labeller):
    ratio = real_features.geometric_means(real_features.ratios(stored("real_features"))).ratio
    normal, auto = ratio[labeller][["normal", "auto"]]
    assert f"| {LABELLERS[labeller]} | {normal:.2f} | {auto:.2f} |" in README
    assert f"made {ratio[real_features.RADIOLOGISTS, 'auto']:.2f} times" in README


def test_the_people():
    which = "task == 'A' and labels == 'truth' and redraw and clarity == 'clear'"
    first, second = stored("people").query(f"{which} and estimator == 'full'").efficiency
    assert f"efficiency is {first:.1f} and {second:.1f} in two" in README
