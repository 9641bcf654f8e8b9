"""Builds the programs under target/peers, when they are first needed, and finds their versions."""

import functools
import json
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from measure import call, output_of, say
from results import Failure

PROGRAMS = Path(__file__).resolve().parent / "programs"
ROOT = PROGRAMS.parents[3]
TARGET = ROOT / "target" / "peers"


class Unavailable(Failure):
    """A peer cannot run. The peer is skipped, and the message says why."""


@dataclass(frozen=True)
class Built:
    path: Path
    version: str


def _cargo(crate: Path, *options: object) -> Path:
    if not shutil.which("cargo"):
        raise Unavailable("cargo is not installed; get Rust from https://rustup.rs")
    manifest = crate / "Cargo.toml"
    command = "cargo", "build", "--release", "--locked", "--manifest-path", manifest, *options
    messages = output_of(*command, "--message-format=json-render-diagnostics").splitlines()
    [executable] = filter(None, (json.loads(message).get("executable") for message in messages))
    return Path(executable)


def spanwood(given: Path | None) -> Built:
    path = given.resolve() if given else _cargo(ROOT)
    return Built(path, output_of(path, "--version").split()[-1])


@functools.cache
def extsort() -> Built:
    crate = PROGRAMS / "extsort"
    path = _cargo(crate, "--target-dir", TARGET / "cargo")
    [version] = re.findall(r'name = "extsort"\nversion = "(.+)"', (crate / "Cargo.lock").read_text())
    return Built(path, version)


def _compiler() -> str:
    if not shutil.which("g++"):
        raise Unavailable("install g++")
    return f"g++ {output_of('g++', '-dumpfullversion', '-dumpversion')}"


def _compile(name: str, *flags: str) -> Path:
    source, path = PROGRAMS / f"{name}.cpp", TARGET / name
    if not path.exists() or path.stat().st_mtime < max(source.stat().st_mtime, Path(__file__).stat().st_mtime):
        say(f"compiling {source.name}")
        TARGET.mkdir(parents=True, exist_ok=True)
        call("g++", "-O3", "-march=native", "-DNDEBUG", "-w", source, *flags, "-o", path)
    return path


@functools.cache
def textbook() -> Built:
    compiler = _compiler()
    return Built(_compile("kruskal", "-std=c++17"), f"({compiler})")


@functools.cache
def stxxl() -> Built:
    compiler = _compiler()
    probe = "#include <stxxl/bits/config.h>\nSTXXL_VERSION_STRING\n"
    found = subprocess.run(["g++", "-E", "-P", "-xc++", "-"], input=probe, capture_output=True, text=True)
    if found.returncode:
        raise Unavailable("install STXXL (on Debian and Ubuntu, libstxxl-dev)")
    version = found.stdout.split('"')[-2]
    # STXXL 1.4 has exception specifications, which C++17 refuses.
    return Built(_compile("stxxl_kruskal", "-std=c++14", "-fopenmp", "-lstxxl", "-pthread"), f"{version} ({compiler})")
