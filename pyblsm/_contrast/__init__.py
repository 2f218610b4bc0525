"""Whether kinds of sequence differ, and where, by shuffling their labels. It fits no model."""
