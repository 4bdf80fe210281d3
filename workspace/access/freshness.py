"""Which tables are behind their schedule. Whoever sees a table may know that, though not what writes it."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Q
from django.db.models.functions import Coalesce
from django.utils import timezone

from workspace.models import Table
from workspace.models.pipelines import End
from workspace.models.sources import SourceTable

from .principal import Principal


class Lateness:
    """In two queries, however many tables are asked about."""

    def __init__(self, principal: Principal) -> None:
        self._principal = principal
        late = Q(since__lt=timezone.now() - timedelta(minutes=settings.NEKT_LATE_MINUTES))
        # With no worker, a time that is due stays in `next_run_at`.
        outputs = End.objects.filter(is_output=True, version__current_of__deletion=None).annotate(
            since=Coalesce("version__current_of__owed_since", "version__current_of__next_run_at")
        )
        feeds = SourceTable.objects.annotate(since=Coalesce("owed_since", "source__next_run_at"))
        self._since: dict[int, datetime] = {}
        for rows in (outputs, feeds):
            self._since.update(rows.filter(late).order_by().values_list("table", "since"))

    def since(self, table: Table) -> datetime | None:
        """When it should have been brought up to date, and was not."""
        return self._since.get(table.pk) if self._principal.level(table) else None
