"""The folder of a run whose spec holds a user's code.

Such a folder knows things that the spec does not: the files that the code has read, and what its
trial found. It must also keep the user's data out of all that it saves.
"""

import re
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path
from typing import Any

from actors.code.aside import concealed
from actors.code.files import digest_in
from actors.code.private import keep_aside
from actors.reading import ReadingTask
from actors.simulation import ReadingResult
from analysis.status import failed
from sweep import plugins
from sweep.code.failures import Failures
from sweep.code.own_rules import OwnRulesSection
from sweep.code.recorded import with_recorded
from sweep.code.spec import code_key, codes_of, with_codes
from sweep.spec.schema import Spec
from sweep.store.folder import is_current
from sweep.store.run import Store, spec_in


def _versions_of(modules: Iterable[str]) -> dict[str, str]:
    """Find the version of the library that has each module. Most libraries have its name."""
    found = {}
    for module in modules:
        try:
            found[module] = version(module)
        except PackageNotFoundError:
            found |= {name: version(name) for name in packages_distributions().get(module, ())}
    return found


def library_versions(spec: Spec) -> dict[str, str]:
    """Find the version of each library that a spec's own code imports."""
    codes = codes_of(spec).values()
    return _versions_of(sorted({name for code in codes for name in code.home.libraries}))


def without_values(identity: dict[str, Any]) -> dict[str, Any]:
    """Return an identity with a digest in place of each value that a live object holds."""
    return {
        key: concealed(fact) if key.endswith(".source") and isinstance(fact, str) else fact
        for key, fact in identity.items()
    }


def _changed_setting(kept: str, wanted: str) -> str | None:
    """Find the first setting in which the descriptions of two live objects differ."""
    before, after = (dict(re.findall(r"(?m)^# (\S+): (.*)$", text)) for text in (kept, wanted))
    if "Python" in before and "Python" in after:
        return next((name for name in after if before.get(name) != after[name]), None)
    return None


class CodeStore(Store):
    def __init__(self, folder: Path, spec: Spec) -> None:
        super().__init__(folder, spec)
        self._failures = Failures()

    def identity(self) -> dict[str, Any]:
        return without_values(super().identity())

    def _kept_identity(self, warn: bool) -> dict[str, Any]:
        """Return the folder's identity, after giving the spec what the folder knows of its code."""
        then, codes = spec_in(self.manifest, self.folder), codes_of(self.spec)
        known = {
            key: with_recorded(codes[key], x) for key, x in codes_of(then).items() if key in codes
        }
        self.spec = with_codes(self.spec, known)
        economy = self.spec.economy
        if isinstance(economy, OwnRulesSection) and isinstance(then.economy, OwnRulesSection):
            economy = economy.model_copy(update={"found": economy.found or then.economy.found})
            self.spec = self.spec.model_copy(update={"economy": economy})
        if is_current(self.manifest):
            return super()._kept_identity(warn)
        return plugins.upgrading.identity_of_code(self, then, warn)

    def _difference(self, key: str, kept: dict[str, Any], wanted: dict[str, Any]) -> str:
        of_code = re.fullmatch(r"(economy|agents\.\d+)\.(?:source|files\.(.+))", key)
        if not of_code:
            return super()._difference(key, kept, wanted)
        section, file = of_code.groups()
        owner = f"{section}.{code_key(self.spec, section)}"
        if not file:
            setting = _changed_setting(kept.get(key, ""), wanted.get(key, ""))
            if setting:
                return f"{setting}, which {owner} uses, has been edited or has changed"
            return f"the file of {owner} has been edited"
        if key not in kept:
            return f"{owner} now reads {file} too"
        if key not in wanted:
            return f"{file}, which {owner} uses, is missing"
        return f"{file}, which {owner} uses, has been edited"

    def make_lasting(self) -> None:
        for code in codes_of(self.spec).values():
            keep_aside(code)

    def _add(self, task: ReadingTask, reading: ReadingResult, node: str) -> None:
        """Keep a reading. A file that the model first opened in it joins the model's code."""
        if reading.unseen:
            code = codes_of(self.spec)["economy"]
            if code.lacking(reading.unseen):
                code = code.with_files(reading.unseen)
                self.spec = with_codes(self.spec, {"economy": code})
                self.begin(self.manifest["outstanding_at_start"], self.manifest["started"])
            for path, digest in reading.unseen.items():
                if path in code.contents and digest != digest_in(code.contents[path]):
                    self.discarded += 1
                    return
                if digest and path not in code.contents and path not in code.home.outputs:
                    why = f"the model read {path}, which the driver does not have; put it there"
                    reading = ReadingResult.unsound(failed(why), len(task.point))
        super()._add(task, self._failures.to_keep(reading, self.spec), node)
