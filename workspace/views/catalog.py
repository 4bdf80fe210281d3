from django.shortcuts import render
from django.urls import path

from .base import page

urlpatterns = [
    path("catalog/", page("GET")(lambda request, principal: render(request, "base.html")), name="catalog"),
    path(
        "catalog/<path:name>/",
        page("GET")(lambda request, principal, name: render(request, "base.html")),
        name="resource",
    ),
    path(
        "workspace/members/<int:pk>/",
        page("GET")(lambda request, principal, pk: render(request, "base.html")),
        name="member",
    ),
]
