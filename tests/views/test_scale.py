from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from benchmarks import company
from tests.support import grant, load, new_token
from workspace.models import Group, Token, User


def test_the_number_of_queries_of_a_page_does_not_grow_with_the_data(people):
    like = load("raw.orders")
    company.grow(like, tables=4, groups=3, members=2, grants=9, events=3)
    person, group = User.objects.get(email="person0@example.com"), Group.objects.get(name="Team 0")
    grant(person, "manager", "layer_0")
    grant(group, "viewer", "raw")  # so that its deletion takes a layer from someone, with few data as with many
    new_token(person, tables=["layer_0.table_0"])
    token, clients = Token.objects.get().pk, {}
    for user in (people.owner, person):
        clients[user] = Client(headers={"Authorization": f"Bearer {new_token(user, api_access=True)}"})
        clients[user].force_login(user, "django.contrib.auth.backends.ModelBackend")

    def counts():
        found = {}
        for user, client in clients.items():
            for url in company.pages(person, group, token, admin=user != person):
                with CaptureQueriesContext(connection) as queries:
                    assert client.get(url).status_code == 200, url
                found[user.role, url] = len(queries)
        return found

    few = counts()
    company.grow(like, tables=700, groups=60, members=120, grants=3000, events=200, tag="x")
    newcomers = list(User.objects.filter(email__startswith="personx"))
    group.user_set.add(*newcomers[:70])
    person.groups.add(*Group.objects.filter(name__startswith="Team x"))
    for index in range(25):
        load(f"layer_0.more_{index}")
        grant(group, "viewer", f"layer_0.more_{index}")
        grant(newcomers[index], "viewer", "layer_0")
        new_token(person, tables=[f"layer_0.more_{index}"])
    many = counts()
    # A list skips a query or two where it has no row of some kind. One query per row would add dozens.
    assert {page: (few[page], count) for page, count in many.items() if count > few[page] + 2} == {}
