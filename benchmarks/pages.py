"""Times every list page over HTTP, with 10,000 tables, 200 groups, 1,000 members and 50,000 grants.

python -m benchmarks.pages
"""

import http.client
import statistics
import sys
import threading
import time

from . import setup

TARGET_MS = 300


def _median_ms(connection: http.client.HTTPConnection, url: str, headers: dict[str, str]) -> float:
    times = []
    for _ in range(7):
        started = time.perf_counter()
        connection.request("GET", url, headers=headers)
        reply = connection.getresponse()
        reply.read()
        assert reply.status == 200, (url, reply.status)
        times.append((time.perf_counter() - started) * 1000)
    return statistics.median(times)


def measure() -> list[tuple[float, str, str]]:
    from django.test import Client

    from workspace import access
    from workspace.actions import grants, members, tokens
    from workspace.models import Group, Level
    from workspace.queries import profiles

    from . import company

    company.grow(setup.load("raw.orders", "from range(10)"), 10_000, 200, 1000, 50_000, events=100_000)
    operator = access.operator()
    person, group = access.get_member(operator, "person0@example.com"), Group.objects.get(name="Team 0")
    grants.set_grant(operator, access.get_layer(operator, "layer_0"), person, Level.MANAGER)
    scoped, _ = tokens.create_token(operator, person, "Report", tables=["layer_0.table_0"])
    profiles.build_missing(threading.Event())  # or the server would, on the same cores, while it is timed
    results = []
    with setup.serving(*setup.MANAGE, "runmcp") as (port, _, _):
        connection = http.client.HTTPConnection("127.0.0.1", port)
        for user in (members.add_member(operator, "owner@example.com", "owner"), person):
            (client := Client()).force_login(user, "django.contrib.auth.backends.ModelBackend")
            _, secret = tokens.create_token(operator, user, "Script", api_access=True)
            headers = {
                "Cookie": f"sessionid={client.cookies['sessionid'].value}",
                "Authorization": f"Bearer {secret}",
            }
            for url in company.pages(person, group, scoped.pk, admin=user != person):
                results.append((_median_ms(connection, url, headers), user.role, url))
    return sorted(results, reverse=True)


if __name__ == "__main__":
    with setup.workspace():
        measured = measure()
    for milliseconds, role, address in measured:
        print(f"{milliseconds:6.0f} ms  {role:7}{address}")
    sys.exit(measured[0][0] > TARGET_MS)
