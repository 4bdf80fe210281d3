from datetime import timedelta

import pytest
from django.utils import timezone

from workspace.templatetags.ui import ago


@pytest.mark.parametrize(
    "span, text",
    [(90, "90 days"), (7, "7 days"), (1, "1 day"), (365, "12 months"), (1 / 24, "1 hour"), (1095, "3 years")],
)
def test_a_time_in_the_future_is_not_rounded_down(span, text):
    assert f">in {text}<" in ago(timezone.now() + timedelta(days=span, seconds=-5)).replace("\xa0", " ")
