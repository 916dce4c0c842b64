"""Folders that earlier releases wrote. No other code knows how their formats differ from today's.

| Format | Added |
|---|---|
| 2 | The start and the census of each reading |
| 3 | A model's steps, and a new way of knowing code |
| 4 | The checks with a tilted meter and of time reversal |
| 5 | Meters that obey price bands, a range of tilts, and the record of the files that we wrote |
"""
