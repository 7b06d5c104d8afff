"""What was written for a release, or stored with it, against what that release gave."""

import json
import pickle
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
import scipy
from numpy.testing import assert_allclose
from sklearn.base import clone
from support import REFERENCE, draw

from missinglabels import MissingLabelClassifier
from missinglabels.cli import main

FIRST = REFERENCE / "1.0.0"
STUDY = "study --delta 2 --xi0 3 --xi1 -1 -5 --n 100 --replications 50 --jobs 1 --out"


@pytest.mark.parametrize("name", ["program", "hard_cases"])
def test_a_program(name, capsys):
    runpy.run_path(FIRST / f"{name}.py")
    assert capsys.readouterr().out == (FIRST / f"{name}.txt").read_text(encoding="utf-8")


def test_a_pickle():
    """It holds a classifier, with rows and the probabilities and summary that it gave."""
    fit, X, probabilities, summary = pickle.loads((FIRST / "classifier.pkl").read_bytes())
    for copy in (fit, pickle.loads(pickle.dumps(fit))):
        assert_allclose(copy.predict_proba(X), probabilities)
        assert_allclose(copy.summary(), summary)
    assert fit.model_ == "normal" and fit.asymptotics().efficiency > 1
    assert_allclose(clone(fit).fit(*draw()).coef_, MissingLabelClassifier().fit(*draw()).coef_)


@pytest.mark.parametrize("options", ["--likelihood adaptive --penalty weak", "--model normal"])
def test_a_command_line(options, tmp_path):
    command = ["fit", str(FIRST / "input.csv"), "--label", "kind", "--out", str(tmp_path)]
    assert main([*command, *options.split()]) == 0
    ours, released = (pd.read_csv(folder / "predictions.csv") for folder in (tmp_path, FIRST))
    pd.testing.assert_frame_equal(ours, released, rtol=1e-6)


def test_a_study_folder_is_reused_and_its_numbers_are_still_ours(tmp_path, capsys, monkeypatch):
    stored = shutil.copytree(FIRST / "study", tmp_path / "stored")
    software = json.loads(next((stored / "cells").iterdir()).read_bytes())["made_by"]["software"]
    for library in (np, scipy):  # a cell from other versions of these is rightly run again
        monkeypatch.setattr(library, "__version__", software[library.__name__])
    released = pd.read_csv(FIRST / "study" / "study.csv")
    for folder, reused in ((stored, 2), (tmp_path / "afresh", 0)):
        assert main([*STUDY.split(), str(folder)]) == 0
        assert f"2 cells, {reused} reused" in capsys.readouterr().out
        pd.testing.assert_frame_equal(pd.read_csv(folder / "study.csv"), released, rtol=1e-4)
