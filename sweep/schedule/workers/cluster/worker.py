"""The class that runs in each Ray actor."""

import pickle

import ray


def worker_class() -> type:
    """Make the actor's class.

    Ray sends a class by value if it is made in a function, so it runs where we are not installed.
    """

    class RayActor:
        def hello(self) -> tuple[str, str]:
            """Return the node's address, and the version of entropy-sweep that it has."""
            node = ray.util.get_node_ip_address()
            try:
                from threadpoolctl import threadpool_limits

                from actors.actor import Actor
                from actors.kernels.jit import source_digest
                from sweep import version
            except (ImportError, SystemExit) as error:
                return node, f"none that loads ({error})"
            threadpool_limits(1)
            self.actor = Actor()
            return node, f"{version.VERSION} ({source_digest()})"

        def run_batch(self, job: bytes | None, tasks: bytes, seconds: float) -> bytes:
            """Run some pickled tasks, and return their pickled answers.

            Ray passes bytes as they are, which costs the driver less than Ray's own pickling.
            """
            given = None if job is None else pickle.loads(job), pickle.loads(tasks)
            return pickle.dumps(self.actor.run_batch(*given, seconds))

    return RayActor
