"""Caputo integrators that know no model.

A kernel is an ordinary function of one argument: a named tuple of flat NumPy arrays. It allocates nothing, raises
nothing and keeps its whole state in those arrays, so it runs unchanged under a debugger or, once `native` has compiled
it, without Python. It advances by a bounded amount of work and returns, so that a run can show progress and stop.
"""
