"""The warning that any fit may give. It stands alone, as scikit-learn is slow to import."""

from sklearn import exceptions


class ConvergenceWarning(exceptions.ConvergenceWarning):
    """The chains disagree or hold too few effective draws, or the sweeps have not settled."""

    __module__ = "pyblsm"
