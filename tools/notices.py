"""Writes LICENSE-THIRD-PARTY: the notices of the crates that are linked in, on any platform.

With --check it only says whether that file is up to date.
"""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

NOTICES = Path(__file__).parents[1] / "LICENSE-THIRD-PARTY"
HEADING = """\
shiftpoint's native module contains Rust's standard library (MIT OR Apache-2.0, by the Rust Project
Developers) and the crates below. Each is listed with its licence and its source, and then come the
notices that they ship. The Apache License, version 2.0, is in LICENSE-APACHE.
"""
PREFIXES = ("LICEN", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE")


def cargo(*arguments: str) -> str:
    """The output of a command."""
    command = ["cargo", *arguments, "--locked", "--quiet"]
    return subprocess.check_output(command, cwd=NOTICES.parent, encoding="utf-8")


def notices() -> str:
    """The whole file. It names no versions, so that most upgrades leave it as it is."""
    edges = "--edges", "normal,no-proc-macro", "--target", "all", "--prefix", "none"
    tree = cargo("tree", "--package", "shiftpoint-py", *edges)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    entries, owners = {}, defaultdict(set)
    for crate in json.loads(cargo("metadata", "--format-version", "1"))["packages"]:
        if not crate["source"] or (name := crate["name"], f"v{crate['version']}") not in linked:
            continue
        entries[name] = f"{name}: {crate['license']}; {crate['repository']}"
        for path in sorted(Path(crate["manifest_path"]).parent.iterdir()):
            if path.is_file() and path.name.upper().startswith(PREFIXES):
                lines = path.read_text("utf-8").strip().splitlines()
                owners["\n".join(map(str.rstrip, lines))].add(name)
    texts = [
        f"{', '.join(sorted(names))}\n\n{text}"
        for text, names in owners.items()
        if not is_apache(text)
    ]
    listing = "\n".join(entries[name] for name in sorted(entries))
    return f"\n\n{'=' * 80}\n".join([f"{HEADING}\n{listing}", *sorted(texts)]) + "\n"


def is_apache(text: str) -> bool:
    """Whether it is only the Apache License, of which one copy is enough."""
    endings = "END OF TERMS AND CONDITIONS", "limitations under the License."
    return text.startswith("Apache License") and text.endswith(endings)


if __name__ == "__main__":
    if "--check" not in sys.argv:
        NOTICES.write_text(notices(), "utf-8")
    elif NOTICES.read_text("utf-8") != notices():
        sys.exit(f"{NOTICES.name} is out of date; run python tools/notices.py")
