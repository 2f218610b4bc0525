"""The commands and the kinds of plot, by name, so that the help needs none of their code."""

# The module that holds each command, and its line of help.
COMMANDS = {
    "fit": ("fitting", "Fit a model to a file, and save it."),
    "compare": ("fitting", "Score both models and Markov chains on held-out parts of a file."),
    "contrast": ("contrasts", "Say whether kinds of sequence differ, and after which patterns."),
    "update": ("fitting", "Let a saved nested model learn on from more data, in place."),
    "resume": ("fitting", "Add draws to a saved model."),
    "save": ("fitting", "Save a sampled model again, with fewer stored draws."),
    "rules": ("reports", "List the patterns that change the prediction most, in probabilities."),
    "loo": ("reports", "Score each training case by its prediction from the others."),
    "evaluate": ("predictions", "Score a model on a file: log loss, error rate and perplexity."),
    "predict": ("predictions", "Print the probabilities before each symbol, or for each row."),
    "suggest": ("predictions", "List the likeliest symbols to come next."),
    "recommend": ("predictions", "List the likeliest symbols to come after each sequence."),
    "evaluate_ranking": ("predictions", "Score a model's suggestions: hit rate, MRR and NDCG."),
    "surprises": ("predictions", "Print how surprising each event was, to find unusual ones."),
    "score_samples": (
        "predictions",
        "Print each sequence's log probability, to find unusual ones.",
    ),
    "forecast": ("predictions", "Print the probabilities of the symbols several steps ahead."),
    "gap_proba": (
        "predictions",
        "Print each missing symbol's probabilities, given both its sides.",
    ),
    "impute": ("predictions", "Print sequences with their gaps filled by a random draw."),
    "outlook": ("futures", "Say how each running sequence will go on, and how long it will take."),
    "simulate": ("futures", "Draw futures for each running sequence."),
    "predict_wait": ("predictions", "Print the likely wait before each event."),
    "evaluate_waits": ("predictions", "Score a timed model's waits on a file."),
    "generate": ("predictions", "Draw a new sequence from a model."),
    "patterns": ("reports", "List the clearest effects on the logits, with credible intervals."),
    "factors": ("reports", "List each symbol's factors, for a nested model or the adaptive prior."),
    "symbol_tree": ("reports", "List the branches of a nested model's tree of symbols."),
    "covariates": ("reports", "List the covariates' effects, with credible intervals."),
    "summary": (
        "reports",
        "Check a fit: whether it converged, and how much each order matters.",
    ),
    "plot": ("plotting", "Draw a picture of a model, and write it to a file."),
}

ALIASES = {
    "covariates": ["covariate_effects"],
    "evaluate_ranking": ["evaluate-ranking"],
    "evaluate_waits": ["evaluate-waits"],
    "factors": ["symbol_factors"],
    "gap_proba": ["gap-proba"],
    "predict_wait": ["predict-wait"],
    "score_samples": ["score-samples"],
    "symbol_tree": ["symbol-tree"],
}

# What each picture takes besides its model.
PLOTS = {
    "scales": (),
    "factors": ("n",),
    "covariates": ("n",),
    "trace": ("quantity", "pattern", "response"),
    "autocorrelation": ("quantity", "pattern", "response"),
    "rules": ("n", "min_order"),
    "forecast": ("data", "sequence", "prefix", "steps"),
    "outlook": ("data", "sequence", "reach", "steps", "within"),
    "waits": ("data",),
    "patterns": ("n",),
    "tree": ("n",),
    "symbol_tree": ("depth",),
    "compression": ("order",),
    "surprise": ("data",),
    "calibration": ("data",),
    "compare_medians": ("data",),
}
