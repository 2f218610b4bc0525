"""The values that parameters may take. This imports nothing, so the command line starts quickly."""

FAMILIES = ("gaussian", "cauchy")
PRIORS = (*FAMILIES, "adaptive")
SAMPLERS = ("auto", "ep", "hybrid", "slice")
EFFECTS = ("position", "recent", "lags")
MODELS = ("auto", "softmax", "nested")
UNKNOWNS = ("error", "skip")
FORMATS = ("text", "lines", "fasta", "table", "xes", "parquet", "jsonl", "spmf")
TOKENS = ("characters", "words")
CASES = ("keep", "lower")
