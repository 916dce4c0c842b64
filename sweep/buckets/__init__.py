"""Folders in a bucket, or anywhere else that `pyarrow.fs` reaches.

Everything else works on a local folder. To read, that is a copy which is then thrown away. To
write, it is a copy whose changes are sent on every second, so that no reading waits on them.
"""
