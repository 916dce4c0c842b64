"""The largest inputs accepted. They are checked before anything of that size is made."""

AGENTS = 10_000_000
GROUPS = 32
METER_AGENTS = 100_000
POINTS = 1_000_000
REWEIGHTED_POINTS = 2_000  # all their samples are in memory at once
REFERENCES = 8
REPLICAS = 10_000
ROUNDS = 100
VARIANTS = 10_000
READINGS = 20_000_000  # points x replicas, over all variants
SPEC_BYTES = 1_000_000  # also for the file of a custom utility
SAVED_SPEC_BYTES = 100_000_000  # a spec that holds the modules and data of a utility or a model
TABLE_BYTES = 500_000_000  # edge lists and tables of readings
RECORDED_ROWS = 200_000_000  # holdings in a table of snapshots
TABLE_GOODS = 10  # with money, in a table of readings or of snapshots
SAMPLED_HOLDINGS = 500_000_000  # in one array of a simulation's snapshots, which is 4 GB
STAGES = 10_000  # of an experiment
