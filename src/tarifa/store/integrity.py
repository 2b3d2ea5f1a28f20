"""Whether a version's files are as they were stored. The manifest and the sums vouch for each other."""

from pathlib import Path

from ..hashing import hash_file

MANIFEST = "manifest.json"
SUMS = "SHA256SUMS"
_LITTER = {"Thumbs.db", "desktop.ini", ".DS_Store"}  # what a file browser leaves in a folder it has shown


def _is_litter(name: str) -> bool:
    """On a disk that is not its own, macOS keeps a file's attributes beside it, in ._name."""
    return name in _LITTER or name.startswith("._")


def sums_text(hashes: dict[str, str]) -> bytes:
    """In the form that `sha256sum --check` reads."""
    return "".join(f"{digest}  {name}\n" for name, digest in sorted(hashes.items())).encode()


def manifest_faults(folder: Path) -> list[str]:
    if absent := [name for name in (MANIFEST, SUMS) if not (folder / name).is_file()]:
        return [f"{name} is missing." for name in absent]
    if f"{hash_file(folder / MANIFEST)}  {MANIFEST}".encode() not in (folder / SUMS).read_bytes():
        return [f"{MANIFEST} does not match its hash in {SUMS}: one of the two was altered."]
    return []


def _fault(name: str, listed: dict[str, str], present: dict[str, str]) -> str:
    if name not in present:
        return f"{name} is missing."
    return f"{name} does not match its hash." if name in listed else f"{name} does not belong."


def content_faults(folder: Path, hashes: dict[str, str]) -> list[str]:
    """Each file that is missing, altered or foreign, by the `hashes` of a manifest that is whole."""
    paths = [path for path in folder.rglob("*") if path.is_file() and not _is_litter(path.name)]
    present = {path.relative_to(folder).as_posix(): hash_file(path) for path in paths if path != folder / SUMS}
    listed = hashes | {MANIFEST: present[MANIFEST]}
    faults = [] if (folder / SUMS).read_bytes() == sums_text(listed) else [f"{SUMS} does not match the manifest."]
    names = sorted(listed.keys() | present.keys())
    return faults + [_fault(name, listed, present) for name in names if listed.get(name) != present.get(name)]
