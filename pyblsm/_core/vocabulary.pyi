import numpy as np

class Vocabulary:
    def __init__(self, ends: bytes) -> None: ...
    def number(self, text: bytes) -> np.ndarray: ...
    def spellings(self) -> str:
        """The words in the order of their numbers, parted by zeros."""
