"""The environment for a Ray of our own that stays on this machine."""

import functools
import os
import secrets
import site
import tempfile
from pathlib import Path

from actors.kernels.jit import cache_folder


@functools.cache
def _home() -> tempfile.TemporaryDirectory[str]:
    """Make a temporary home folder for a private Ray.

    Even with usage statistics off, a Ray head asks cloud metadata addresses where it is, unless its
    home has a `ray_bootstrap_config.yaml`.
    """
    home = tempfile.TemporaryDirectory(prefix="entropy-sweep-")
    (Path(home.name) / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    (Path(home.name) / "auth_token").write_text(secrets.token_hex(32))
    return home


def private_environment() -> dict[str, str]:
    """Return the variables to set while Ray starts its processes, which inherit them."""
    settings = {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system, this means loopback only
        "HOME": _home().name,
        "USERPROFILE": _home().name,
        # What is found through the real home must still be found.
        "PYTHONUSERBASE": site.getuserbase(),
        "NUMBA_CACHE_DIR": str(cache_folder().parent),
    }
    token = Path.home() / ".ray" / "auth_token"
    if not token.is_file():
        token = Path(_home().name) / "auth_token"
    settings["RAY_AUTH_TOKEN_PATH"] = os.environ.get("RAY_AUTH_TOKEN_PATH", str(token))
    return settings
