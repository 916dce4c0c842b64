"""Plan, measure, analyse, and plan again.

Each decision is a function of the spec and of the readings that earlier decisions asked for. So
nothing is saved in order to resume: a run starts again from its first round, and finds that the
readings are there.
"""
