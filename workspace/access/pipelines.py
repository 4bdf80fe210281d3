"""A pipeline has no grants of its own: everything follows from the tables that it reads and writes."""

import copy
import uuid
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Prefetch, Q, QuerySet

from workspace.errors import Forbidden, Invalid, NotFound
from workspace.lakehouse import names
from workspace.models import Layer, Level, Table, User, Volume
from workspace.models.pipelines import End, Pipeline, Run, RunQuerySet, Trigger, Version, VolumeInput
from workspace.models.sources import Source, SourceTable

from . import catalog, grants, restrictions, sight, sources
from .principal import Principal, Reach, for_user
from .reasons import Verdicts
from .rules import require_level, require_writable


def _hides_a_table(principal: Principal, version: str) -> Q:
    """A deleted table still guards the code and logs about it: its layer's Viewers and the author see them.

    A volume that the code reads counts as a table does.
    """
    ends = End.objects.filter(version=OuterRef(version))
    if principal.reach.everything:
        return Q(Exists(ends.none()))
    remembered = Q(layer__in=catalog.layers(principal, Level.VIEWER))
    if not principal.is_scoped:
        remembered |= Q(version__author=principal.user)
    seen = End.objects.filter(
        Q(table__in=catalog.granted(principal, Table.with_trash.all())) | (Q(table=None) & remembered)
    )
    seen_volumes = VolumeInput.objects.filter(
        Q(volume__in=catalog.granted(principal, Volume.with_trash.all())) | (Q(volume=None) & remembered)
    )
    volumes = VolumeInput.objects.filter(version=OuterRef(version))
    hidden_table = Exists(ends.exclude(Exists(seen.filter(pk=OuterRef("pk")))))
    return Q(hidden_table) | Q(Exists(volumes.exclude(Exists(seen_volumes.filter(pk=OuterRef("pk"))))))


def _ends() -> QuerySet[End]:
    return End.objects.select_related("table__layer", "layer").defer("table__columns")


def visible(principal: Principal, rows: QuerySet[Pipeline]) -> QuerySet[Pipeline]:
    return (
        rows.filter(~_hides_a_table(principal, "current"))
        .select_related("current__author")
        .prefetch_related(Prefetch("current__ends", _ends()), "current__volumes__volume__layer")
    )


def pipelines(principal: Principal) -> QuerySet[Pipeline]:
    return visible(principal, Pipeline.objects.all())


def _require_output_layers(principal: Principal, pipeline: Pipeline) -> None:
    for end in pipeline.version.outputs:
        if end.layer:
            require_level(principal, end.layer, Level.EDITOR)


def versions(principal: Principal, pipeline: Pipeline) -> QuerySet[Version]:
    """Oldest first, for those who may edit it. A version's number is its place here, so a hidden one leaves no gap."""
    _require_output_layers(principal, pipeline)
    found = pipeline.versions.filter(~_hides_a_table(principal, "pk")).order_by("pk")
    return found.select_related("author").prefetch_related(Prefetch("ends", _ends()))


class Numbered(NamedTuple):
    number: int
    version: Version


def history(principal: Principal, pipeline: Pipeline) -> list[Numbered]:
    """Newest first. A version's code is read when it is asked for."""
    found = versions(principal, pipeline).defer("code", "sql")
    return [Numbered(number, version) for number, version in enumerate(found, 1)][::-1]


def get_version(principal: Principal, pipeline: Pipeline, number: int) -> Version:
    found = versions(principal, pipeline)
    if not 1 <= number <= found.count():
        raise NotFound(f"{pipeline.name} has no version {number}.")
    return found[number - 1]


def runs(principal: Principal) -> RunQuerySet:
    """A log may quote the inputs of the code that ran, which need not be the pipeline's inputs today."""
    return Run.objects.filter(~_hides_a_table(principal, "version"), ~_hides_a_table(principal, "pipeline__current"))


def as_seen(principal: Principal, run: Run) -> Run:
    """Every run from `runs` goes through here before it is shown. Never save the result.

    A log may quote any row that the code read or wrote. So it is for its author, and for those who see all of them.
    """
    if not principal.reach.limited:
        return run
    ends = [end for end in run.version.ends.all() if end.table and sight.is_restricted(principal, end.table)]
    seen = copy.copy(run)
    if any(end.is_output for end in ends):
        seen.rows_written = None
    if ends and (run.version.author_id != getattr(principal.user, "pk", None) or principal.is_scoped):
        seen.printed, seen.outcome = "", f"The log is withheld, because you see {ends[0]} through a restriction."
    return seen


def restriction_notice(principal: Principal, pipeline: Pipeline) -> str:
    """For whoever has just saved it. Empty if nobody sees any of its inputs through a restriction."""
    inputs = [end.table for end in pipeline.version.inputs if end.table]
    found = grants.find(None, grants.on(inputs))
    limited = {grant.resource_id for grant in found if grant.restriction}
    own = [str(table) for table in inputs if sight.is_restricted(principal, table)]
    others = [str(table) for table in inputs if table.pk in limited and str(table) not in own]
    sentences = []
    if own:
        sentences.append(f"The pipeline reads your restricted view of {', '.join(own)}, and stops if that changes.")
    if others:
        sentences.append(f"The pipeline reads the whole of {', '.join(others)}, which is restricted for others.")
    if sentences:
        sentences.append("Its output inherits no restriction: whoever can read it sees all that is written there.")
    return " ".join(sentences)


def get_pipeline(principal: Principal, name: str) -> Pipeline:
    """By slug, or by name when only one visible pipeline has it."""
    key, visible = catalog.search_key(name), pipelines(principal)
    matches = list(visible.filter(slug=key)) or list(visible.filter(key=key))
    if not matches:
        advice = " list_pipelines shows what you can reach." if principal.via == "mcp" else ""
        raise NotFound(f"Pipeline {name[:200]!r} was not found.{advice}")
    if len(matches) > 1:
        raise Invalid(f"{name!r} is ambiguous. Name one of: {', '.join(map(str, matches))}.")
    return matches[0]


def triggers(principal: Principal) -> QuerySet[Trigger]:
    """Those whose cause the principal sees. Filter them by pipelines from `pipelines`."""
    return Trigger.objects.filter(
        Q(upstream__in=pipelines(principal))
        | Q(source__in=sources.sources(principal))
        | Q(table__in=catalog.tables(principal))
    ).select_related("upstream", "source", "table__layer")


def get_upstream(principal: Principal, name: str) -> Pipeline | Source | Table:
    """What a pipeline may start after. Members see no sources, so they name the synced table."""
    found: list[Pipeline | Source | Table] = [*sources.sources(principal).filter(key=catalog.search_key(name))]
    with suppress(NotFound):
        found.append(get_pipeline(principal, name))
    layer, bare = names.split_table(name)
    table = catalog.find_table(principal, (layer, bare)) if layer and not found else None
    if table and SourceTable.objects.filter(table=table).exists():
        return table
    if not found:
        raise NotFound(
            f"No pipeline, source or synced table named {name[:200]!r} was found to start after. "
            "Only admins can name a source: others name one of its tables, as in raw.orders."
        )
    if len(found) > 1:
        raise Invalid(
            f"{name!r} is both a source and a pipeline. Name the pipeline {found[1]}, or the source's tables."
        )
    return found[0]


def get_run(principal: Principal, pipeline: Pipeline, run_id: str) -> Run:
    try:
        return as_seen(principal, runs(principal).get(pipeline=pipeline, uid=uuid.UUID(run_id.strip())))
    except (ValueError, Run.DoesNotExist):
        raise NotFound(f"Run {run_id[:100]!r} of {pipeline} was not found.") from None


def require_create(principal: Principal, layer: Layer) -> None:
    """Saved code runs as the user. No scope holds a level on a layer, so a scoped token never gets here."""
    require_writable(principal)
    if principal.user is None:
        raise Forbidden("A pipeline runs with its author's access, so a member has to save it.")
    require_level(principal, layer, Level.EDITOR)


def require_create_somewhere(principal: Principal) -> None:
    if not (principal.is_admin or catalog.layers(principal, Level.EDITOR).exists()):
        raise Forbidden("Creating a pipeline needs Editor on a layer, and you have it on none.")


def require_edit(principal: Principal, pipeline: Pipeline) -> None:
    """To change the code or the schedule. This rule and the next two take a pipeline from `pipelines`."""
    require_writable(principal)
    _require_output_layers(principal, pipeline)


def require_run(principal: Principal, pipeline: Pipeline) -> None:
    """To start or cancel a run."""
    require_writable(principal)
    for end in pipeline.version.outputs:
        if guard := end.table or end.layer:
            require_level(principal, guard, Level.EDITOR)


def require_delete(principal: Principal, pipeline: Pipeline) -> None:
    require_edit(principal, pipeline)
    for end in pipeline.version.outputs:
        if pipeline.version.author != principal.user and (guard := end.table or end.layer):
            require_level(principal, guard, Level.MANAGER)


def obstacles(versions: Iterable[Version]) -> dict[int, str]:
    """By version id, why it cannot run now. The text names only the version's own tables."""
    versions = list(versions)
    tables = {end.table for version in versions for end in version.ends.all() if end.table}
    volumes = {one.volume for version in versions for one in version.volumes.all() if one.volume}
    verdicts = Verdicts({version.author for version in versions if version.author}, [*tables, *volumes])
    return {version.pk: text for version in versions if (text := _obstacle(version, verdicts))}


def _obstacle(version: Version, verdicts: Verdicts) -> str:
    author, causes = version.author, []
    if author is None or not author.is_current:
        return f"The author{f', {author},' if author else ''} is no longer an active member."
    for end in version.ends.all():
        role, level = ("output", Level.EDITOR) if end.is_output else ("input", Level.VIEWER)
        if end.table is None:
            causes.append(f"The {role} {end} was deleted.")
        elif end.table.in_trash:
            causes.append(f"The {role} {end} was deleted, and is in the trash.")
        elif (verdict := verdicts.of(author, end.table)).level < level:
            causes.append(f"The author, {author}, no longer has {level.label} on the {role} {end}.")
        elif restrictions.fingerprint(verdict.terms) != end.rule:
            causes.append(f"The rows or columns that the author, {author}, sees of the {role} {end} have changed.")
    for one in version.volumes.all():
        if one.volume is None or one.volume.in_trash:
            causes.append(f"The volume {one} was deleted.")
        elif not verdicts.of(author, one.volume).level:
            causes.append(f"The author, {author}, no longer has Viewer on the volume {one}.")
    return " ".join(causes)


def as_written(end: End) -> Table:
    """The table under the name that the code calls it by, so that code outlives a rename. Never save this."""
    assert end.table
    table, layer = copy.copy(end.table), copy.copy(end.table.layer)
    layer.name, _, table.name = end.name.partition(".")
    table.layer = layer
    return table


def as_author(version_id: int) -> tuple[Principal, list[Table], Table]:
    """The author, the inputs and the output as they are now, or a refusal that says what was lost.

    The inputs have the names that the code calls them by.
    """
    version = Version.objects.prefetch_related("ends__table__layer").get(pk=version_id)
    if obstacle := obstacles([version]).get(version.pk):
        raise Forbidden(f"{obstacle} Restore the access, or save the pipeline again to run it as yourself.")
    assert isinstance(version.author, User) and version.output.table
    inputs = [as_written(end) for end in version.inputs]
    return for_user(version.author, "pipeline"), inputs, version.output.table


def reading_only(author: Principal, inputs: list[Table]) -> Principal:
    """The author, blind to all but the inputs. Others read the log, so no error may suggest another table."""
    narrowed = Principal(author.user, None, author.via, author.workspace)
    narrowed.reach = Reach()
    narrowed.reach.by_kind["table"] = {table.pk: min(author.level(table), Level.VIEWER) for table in inputs}
    narrowed.reach.limited = {table.pk: terms for table in inputs if (terms := author.terms(table))}
    for table in inputs:
        catalog.call_by(narrowed, table)
    return narrowed
