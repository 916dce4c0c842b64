"""What a reading keeps of its snapshots for reweighting, and the estimators that only it uses.

These take plain arrays. `actors` uses them too, so they count as part of the simulator's source.
"""
