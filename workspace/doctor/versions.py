"""Python and the installed packages, against what this release asks for."""

import platform
import tomllib
from collections.abc import Iterator
from importlib import metadata

from django.conf import settings
from packaging.requirements import Requirement
from packaging.version import Version

import workspace

from .findings import Finding, fault, note, ok


def python() -> Iterator[Finding]:
    system = f"{platform.system()} {platform.machine()}"
    yield ok(f"Nekt {workspace.__version__} on Python {platform.python_version()}, {system}.")


def packages() -> Iterator[Finding]:
    wanted = [one for one in _requirements() if not one.marker or one.marker.evaluate({"extra": ""})]
    findings = [finding for requirement in wanted if (finding := _mismatch(requirement))]
    yield from findings or [ok(f"All {len(wanted)} are at versions that this release asks for.")]


def _requirements() -> list[Requirement]:
    checkout = settings.ASSETS_DIR / "pyproject.toml"
    if checkout.exists():
        lines = tomllib.loads(checkout.read_text(encoding="utf-8"))["project"]["dependencies"]
    else:
        lines = metadata.requires("nekt-workspace") or []
    return [Requirement(line) for line in lines]


def _mismatch(requirement: Requirement) -> Finding | None:
    wanted = f"{requirement.name}{requirement.specifier}"
    remedy = f'Run pip install "{wanted}" with the Python that runs Nekt.'
    try:
        installed = Version(metadata.version(requirement.name))
    except metadata.PackageNotFoundError:
        return fault(f"{requirement.name} is not installed.", remedy)
    if requirement.specifier.contains(installed, prereleases=True):
        return None
    if any(bound.operator in (">=", "==") and installed < Version(bound.version) for bound in requirement.specifier):
        return fault(f"{requirement.name} {installed} is too old.", remedy)
    return note(f"{requirement.name} {installed} is newer than this release was tested with ({wanted}).")
