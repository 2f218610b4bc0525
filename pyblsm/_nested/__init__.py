"""The nested model: a two-class model at each fork of a tree of symbols."""
