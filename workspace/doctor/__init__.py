"""`nekt doctor`: checks that only look. Each yields findings, and a fault comes with its remedy."""

from collections.abc import Iterator

from . import database, machine, secrets, services, storage, versions
from .findings import Check, Finding, fault, first_line, note

INSTALLATION: dict[str, Check] = {
    "Python": versions.python,
    "Packages": versions.packages,
    "Data folder": machine.data_folder,
    "Disk": machine.disk,
    "Sandbox": machine.notebook_sandbox,
    "Search": machine.search,
    "Base URL": services.base_url,
    "Email": services.email,
    "Provider": services.single_sign_on,
    "Model": services.language_model,
    "Engine": services.engine,
}
# These read the workspace's tables, so they run only once the database has passed.
STORED_DATA: dict[str, Check] = {
    "Triggers": database.triggers,
    "Stored files": storage.files,
    "Secrets": secrets.sealed,
}


def examine() -> Iterator[tuple[str, Finding]]:
    """Each finding, with the name of its check."""
    for name, check in INSTALLATION.items():
        yield from _run(name, check)
    found = list(_run("Database", database.state))
    yield from found
    is_readable = not any(finding.remedy for _, finding in found)
    for name, check in STORED_DATA.items():
        if is_readable:
            yield from _run(name, check)
        else:
            yield name, note("Not checked, because of the database's fault.")


def _run(name: str, check: Check) -> Iterator[tuple[str, Finding]]:
    try:
        for finding in check():
            yield name, finding
    except Exception as error:  # a broken installation breaks checks too, and the rest must still run
        remedy = "Mend the other faults first. If this one stays, install the requirements again."
        yield name, fault(f"The check itself failed: {first_line(error)}", remedy)
