"""A folder that stands in for a store. `make test-cluster` has a real one."""

from pyarrow import fs

from sweep.buckets import bucket, mirror, places


class StandIn:
    """As in a bucket, a file needs no folder. `before` hears of each request, and may act first."""

    def __init__(self, root):
        self.root, self.away, self.before = root, False, lambda request, path: None
        self._files = fs.SubTreeFileSystem(str(root), fs.LocalFileSystem())

    def __getattr__(self, name):
        def call(path, **options):
            self.before(name, path)
            if self.away:
                raise OSError("AWS Error NETWORK_CONNECTION during PutObject operation: no route")
            if name == "open_output_stream":
                (self.root / path).parent.mkdir(parents=True, exist_ok=True)
            return getattr(self._files, name)(path, **options)

        return call


def new_machine(home, monkeypatch):
    monkeypatch.setattr(places.platformdirs, "user_cache_path", lambda _: home)


def stand_in(folder, monkeypatch):
    """Every address now leads to `store` in this folder, and the cache is `first`."""
    made = StandIn(folder / "store")
    made.root.mkdir()
    monkeypatch.setattr(bucket, "_filesystem", lambda x: (made, x.removeprefix("s3://")))
    monkeypatch.setattr(mirror, "_EVERY_SECONDS", 0.05)
    new_machine(folder / "first", monkeypatch)
    return made
