"""The sources of the configured build, as Clang's tools need them."""

import hashlib
import json
import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
JOBS = int(os.environ.get("JOBS", os.cpu_count() or 1))
LANGUAGE = ["-std=c++20", "-DNDEBUG", "-DFMT_SHARED"]


@dataclass
class Source:
    path: Path
    #: The standard, include paths and definitions.
    flags: list[str]
    #: What the build compiles it to, perhaps with others.
    object_file: Path

    def flags_with(self, precompiled: Path) -> list[str]:
        usable = "-std=c++17" not in self.flags
        return LANGUAGE + self.flags + (["-include-pch", str(precompiled)] if usable else [])

    def fingerprint(self, settings: str) -> str:
        """Changes with the settings, the source or a header of ours that it includes."""
        state = (settings + " ".join(self.flags)).encode() + own_text(self.path, set())
        return hashlib.sha256(state).hexdigest()


def own_text(path: Path, seen: set[Path]) -> bytes:
    if path in seen or not path.is_file():
        return b""
    seen.add(path)
    text = path.read_bytes()
    for name in re.findall(r'#include ["<](.+?)[">]', text.decode()):
        for header in (ROOT / name, ROOT / "include" / name, path.parent / name):
            text += own_text(header, seen)
    return text


def sources() -> list[Source]:
    found = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        flags = [
            word
            for before, word in zip([""] + words, words)
            if word.startswith(("-I", "-D", "-isystem", "-std=")) or before == "-isystem"
        ]
        object_file = Path(entry["directory"], words[words.index("-o") + 1])
        paths = [Path(entry["file"])]
        if paths[0].parent.name == "Unity":
            paths = [Path(name) for name in re.findall('#include "(.+)"', paths[0].read_text())]
        for path in paths:
            if path.suffix == ".cpp":
                found[path] = Source(path, flags, object_file)
    return list(found.values())


def batches(chosen: list[Source]) -> list[list[Source]]:
    """These sources, grouped as the build compiles them, with the most text first."""
    groups: dict[Path, list[Source]] = {}
    for source in chosen:
        groups.setdefault(source.object_file, []).append(source)
    return sorted(groups.values(), key=lambda group: -sum(one.path.stat().st_size for one in group))


def joined(batch: list[Source], folder: Path) -> Source:
    """One file with the text of a batch, so that its headers are parsed once.

    clang-tidy would take an included source for a header, and leave some checks out. The #undef
    makes it forget which headers it has seen.
    """
    if len(batch) == 1:
        return batch[0]
    text = "".join(f'#undef BATCH\n#line 1 "{one.path}"\n{one.path.read_text()}' for one in batch)
    path = folder / (hashlib.sha256(text.encode()).hexdigest() + ".cpp")
    path.write_text(text)
    return Source(path, batch[0].flags, batch[0].object_file)


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def compiled(source: Path, folder: Path, flags: list[str]) -> Path:
    """Compiles a file that is no part of the build, unless that has been done."""
    settings = output_of("clang++", "--version") + str(source.stat().st_mtime)
    target = folder / Source(source, flags, folder).fingerprint(settings)
    if not target.exists():
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["clang++", *flags, str(source), "-o", str(target)], check=True)
    return target


def precompiled_headers(folder: Path, flags: list[str]) -> Path:
    options = [*LANGUAGE, *flags, "-fpch-instantiate-templates", "-x", "c++-header"]
    return compiled(ROOT / "cmake/precompiled.hpp", folder, options)
