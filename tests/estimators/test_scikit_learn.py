import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from pyblsm import ContextClassifier, InteractionClassifier, SequenceModel, datasets

from oracle import QUICK


# No check is expected to fail.
@parametrize_with_checks(
    [
        ContextClassifier(**QUICK),
        ContextClassifier(sampler="ep", **QUICK),
        InteractionClassifier(**QUICK),
    ]
)
@pytest.mark.filterwarnings("ignore:almost every value")
def test_estimator_checks(estimator, check):
    check(estimator)


def test_grid_search_finds_the_order_of_a_sequence():
    sequences = [list("aab" * 10)] * 6
    search = GridSearchCV(SequenceModel(**QUICK), {"order": [0, 1, 2]}, cv=3).fit(sequences)
    assert search.best_params_ == {"order": 2}


def test_pipeline_and_cross_validation():
    X, y = datasets.windows("abc" * 40, 2)
    pipeline = make_pipeline(FunctionTransformer(np.char.upper), ContextClassifier(**QUICK))
    assert cross_val_score(pipeline, X.astype(str), y, cv=3).tolist() == [1, 1, 1]


def ordinal_problem():
    X = np.random.default_rng(0).integers(2, size=(200, 1))
    return X, np.where(X[:, 0] ^ (np.arange(200) % 20 == 0), "high", "low")


@pytest.mark.parametrize("estimator", [ContextClassifier, InteractionClassifier])
def test_unsorted_classes_warn_and_the_cure_works(estimator):
    X, y = ordinal_problem()
    y = pd.Series(pd.Categorical(y, ["low", "high"]))
    with pytest.warns(UserWarning, match=r"not sorted.*roc_auc.*classes=.*'high', 'low'"):
        assert estimator(**QUICK).fit(X, y).classes_.tolist() == ["low", "high"]
    cured = estimator(classes=["high", "low"], **QUICK)
    assert cross_val_score(cured, X, y, scoring="roc_auc").mean() > 0.9


def test_cross_val_predict_with_named_classes_names_its_cause():
    X, y = ordinal_problem()
    model = ContextClassifier(classes=["high", "low"], **QUICK)
    assert (cross_val_predict(model, X, y) == y).mean() == 0.95
    with pytest.raises(ValueError, match=r"cross_val_predict.*classes=range\(2\)"):
        cross_val_predict(model, X, y, method="predict_proba")
    probabilities = cross_val_predict(
        model.set_params(classes=range(2)), X, y, method="predict_proba"
    )
    assert (probabilities.argmax(axis=1) == (y == "low")).mean() == 0.95
