"""The page on which an admin says where failed runs are reported."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse

from workspace.access import Principal
from workspace.actions import notices
from workspace.errors import Unavailable

from .base import bound, done, form_page, page


class WebhookForm(forms.Form):
    url = forms.CharField(label="Address", help_text="It is stored encrypted, and only its host is shown again.")


@page("GET", "POST")
def webhook(request: HttpRequest, principal: Principal) -> HttpResponse:
    context = {
        "title": "Failure notices",
        "hook": notices.webhook(principal),
        "has_email": bool(settings.NEKT_EMAIL_URL),
    }

    def save(url: str) -> HttpResponse:
        secret = notices.set_webhook(principal, url)
        saved = {"hook": notices.webhook(principal), "secret": secret, "form": WebhookForm()}
        return render(request, "webhook.html", context | saved)

    return form_page(request, WebhookForm(*bound(request)), save, "webhook.html", **context)


@page("POST")
def test(request: HttpRequest, principal: Principal) -> HttpResponse:
    try:
        notices.test_webhook(principal)
    except Unavailable as refusal:
        messages.error(request, str(refusal))
        return redirect("webhook")
    return done(request, "The test was delivered.", reverse("webhook"))


@page("POST")
def remove(request: HttpRequest, principal: Principal) -> HttpResponse:
    notices.remove_webhook(principal)
    return done(request, "Removed the webhook.", reverse("webhook"))


urlpatterns = [
    path("workspace/settings/webhook/", webhook, name="webhook"),
    path("workspace/settings/webhook/test/", test, name="webhook_test"),
    path("workspace/settings/webhook/remove/", remove, name="webhook_remove"),
]
