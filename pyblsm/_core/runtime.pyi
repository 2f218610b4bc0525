def instruction_sets() -> list[str]:
    """The sets that this processor can run, fastest first."""

def instruction_set() -> str:
    """The one in use: the fastest, unless PYBLSM_SIMD names another."""
