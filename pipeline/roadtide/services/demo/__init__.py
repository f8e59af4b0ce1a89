"""`demo`: the whole pipeline on one machine, under generated traffic."""
