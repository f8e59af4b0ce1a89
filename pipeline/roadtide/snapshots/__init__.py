"""Versions of an index in shared memory: the files, their writer and their readers."""
