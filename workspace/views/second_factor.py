"""The second step of signing in, and a member's own second factor."""

import textwrap
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from workspace import access
from workspace.access import Principal
from workspace.access import sign_in as rules
from workspace.actions import second_factor
from workspace.identity import sessions
from workspace.models import SecondFactor, SignInPolicy, User, Workspace
from workspace.models.sealing import seal, unseal

from .base import bound, done, form_page, page

_DRAFT = "second_factor_draft"
_EITHER = "From your authenticator app, or a recovery code."


def _code(label: str, help_text: str) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "one-time-code", "autocapitalize": "none", "spellcheck": "false"})
    return forms.CharField(label=label, max_length=40, help_text=help_text, widget=widget)


class CodeForm(forms.Form):
    code = _code("Code", _EITHER)


class SetUpForm(forms.Form):
    code = _code("Code", "The six digits that the app shows.")


class ReplaceForm(SetUpForm):
    current = _code("Code of your present factor", _EITHER)


def _draft(request: HttpRequest) -> str:
    """The secret being set up. It stays the same through a reload or a wrong code."""
    secret = unseal(request.session.get(_DRAFT, "")) or second_factor.new_secret()
    request.session[_DRAFT] = seal(secret)
    return secret


def _to_scan(secret: str, user: User) -> dict[str, Any]:
    from qrcode import QRCode
    from qrcode.image.svg import SvgPathImage

    code = QRCode(image_factory=SvgPathImage)
    code.add_data(second_factor.generator(secret).get_provisioning_uri(user.email, Workspace.get().name))
    image = code.make_image()
    return {
        "title": "Set up a second factor",
        "key": " ".join(textwrap.wrap(secret, 4)),
        "qr_path": image.path.get("d"),
        "qr_size": image.width + 2 * image.border,
    }


def _show_codes(request: HttpRequest, codes: list[str], destination: str) -> HttpResponse:
    return render(request, "accounts/recovery_codes.html", {"codes": "\n".join(codes), "next": destination})


@never_cache
@require_http_methods(["GET", "POST"])
def second_step(request: HttpRequest) -> HttpResponse:
    waiting = sessions.waiting(request)
    if waiting is None:
        messages.error(request, "That sign-in has expired. Start again.")
        return redirect("login")
    user, destination = waiting

    def prove(code: str) -> HttpResponse:
        second_factor.prove(access.for_user(user), code)
        sessions.finish(request, user)
        return HttpResponseRedirect(destination)

    def set_up(code: str) -> HttpResponse:
        codes = second_factor.set_up(access.for_user(user), _draft(request), code)
        del request.session[_DRAFT]
        user.sign_outs += 1  # not read afresh: if anything else has ended their sessions meanwhile, this one ends too
        sessions.finish(request, user)
        return _show_codes(request, codes, destination)

    if rules.has_second_factor(user):
        texts = {"title": "Enter your code", "text": f"For {user.email}.", "submit": "Sign in", "next": destination}
        return form_page(request, CodeForm(*bound(request)), prove, "accounts/form.html", **texts)
    context = _to_scan(_draft(request), user) | {"required": True}
    return form_page(request, SetUpForm(*bound(request)), set_up, "accounts/set_up.html", **context)


@page("GET")
def overview(request: HttpRequest, principal: Principal) -> HttpResponse:
    context = {"factor": SecondFactor.objects.filter(user=principal.user).first(), "policy": SignInPolicy.get()}
    return render(request, "accounts/security.html", context)


@page("GET", "POST")
def set_up_own(request: HttpRequest, principal: Principal) -> HttpResponse:
    user = principal.user
    assert user

    def act(code: str, current: str | None = None) -> HttpResponse:
        codes = second_factor.set_up(principal, _draft(request), code, current)
        del request.session[_DRAFT]
        user.sign_outs += 1
        update_session_auth_hash(request, user)
        return _show_codes(request, codes, reverse("security"))

    form = ReplaceForm(*bound(request)) if rules.has_second_factor(user) else SetUpForm(*bound(request))
    return form_page(request, form, act, "accounts/set_up.html", **_to_scan(_draft(request), user))


@page("GET", "POST")
def recovery_codes(request: HttpRequest, principal: Principal) -> HttpResponse:
    def act(code: str) -> HttpResponse:
        return _show_codes(request, second_factor.renew_recovery_codes(principal, code), reverse("security"))

    texts = {"title": "Make new recovery codes", "text": "Those that you have stop working.", "submit": "Make codes"}
    return form_page(request, CodeForm(*bound(request)), act, **texts)


@page("GET", "POST")
def turn_off(request: HttpRequest, principal: Principal) -> HttpResponse:
    def act(code: str) -> HttpResponse:
        second_factor.turn_off(principal, code)
        return done(request, "Your second factor is off.", reverse("security"))

    form = CodeForm(*bound(request))
    return form_page(request, form, act, title="Turn off your second factor", submit="Turn off", danger=True)


urlpatterns = [
    path("login/code/", second_step, name="second_step"),
    path("account/", overview, name="security"),
    path("account/second-factor/", set_up_own, name="set_up_factor"),
    path("account/second-factor/recovery-codes/", recovery_codes, name="recovery_codes"),
    path("account/second-factor/off/", turn_off, name="turn_off_factor"),
]
