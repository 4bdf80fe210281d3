"""Signing in and out, passwords, and the pages behind single-use links."""

from ipaddress import ip_address
from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.password_validation import validate_password
from django.contrib.auth.views import LoginView, LogoutView
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from workspace.access import Principal
from workspace.access import sign_in as rules
from workspace.actions import links, members
from workspace.actions.mail import email_link
from workspace.errors import RateLimited, Refusal
from workspace.identity import sessions
from workspace.models import Link, SignInPolicy, User

from .base import bound, done, form_page, page, refused


def _password(label: str, autocomplete: str, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": autocomplete})
    return forms.CharField(label=label, strip=False, max_length=1000, widget=widget, **options)


def _new_password() -> forms.CharField:
    return _password("New password", "new-password", validators=[validate_password], help_text="At least 8 characters.")


class SignInForm(AuthenticationForm):
    username = forms.CharField(label="Email", widget=forms.EmailInput({"autofocus": True, "autocomplete": "username"}))
    error_messages = dict.fromkeys(("invalid_login", "inactive"), "That email and password do not match.")

    def confirm_login_allowed(self, user: Any) -> None:
        if not user.is_current:
            raise self.get_invalid_login_error()


class JoinForm(forms.Form):
    email = forms.EmailField()
    name = forms.CharField(label="Your name", max_length=150, required=False)
    password = _new_password()


class PasswordForm(forms.Form):
    current = _password("Current password", "current-password")
    password = _new_password()


class EmailForm(forms.Form):
    email = forms.EmailField()


def attempted_email(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    """For django-axes: a change of letter case must not buy more tries."""
    return User.normalize_username((credentials or request.POST).get("username") or "")


def client_address(request: HttpRequest) -> str:
    """For django-axes. A proxy may forward any text, such as `unknown`: those callers share one address."""
    try:
        address = ip_address(request.META.get("REMOTE_ADDR", ""))
    except ValueError:
        return "0.0.0.0"
    return str(ip_address(address.packed))  # without an IPv6 zone


def locked_out(request: HttpRequest, *arguments: Any) -> HttpResponse:
    seconds = int(settings.AXES_COOLOFF_TIME.total_seconds())
    response = refused(
        request, RateLimited(f"Too many failed sign-ins. Try again in {seconds // 60} minutes.", seconds)
    )
    response["Retry-After"] = seconds
    return response


def _provider() -> str:
    """The name on the button for single sign-on. Empty if there is none."""
    return settings.NEKT_OIDC_NAME if settings.NEKT_OIDC_ISSUER else ""


class SignIn(LoginView):
    template_name = "accounts/login.html"
    form_class = SignInForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(provider=_provider(), passwords=SignInPolicy.get().passwords, **context)

    def post(self, request: HttpRequest, *arguments: Any, **options: Any) -> HttpResponse:
        try:
            rules.require_passwords()  # first, so that the answer says nothing about the password
            return super().post(request, *arguments, **options)
        except Refusal as refusal:
            return refused(request, refusal)

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        rules.require_passwords()  # they may have been turned off while this one was being checked
        return HttpResponseRedirect(sessions.begin(self.request, form.get_user(), self.get_success_url()))


class SignOut(LogoutView):
    def post(self, request: Any, *arguments: Any, **options: Any) -> HttpResponse:
        was_signed_in = request.user.is_authenticated
        response = super().post(request, *arguments, **options)
        if was_signed_in and _provider():
            request.session[sessions.SIGNED_OUT] = True
        return response


@never_cache
@require_http_methods(["GET", "POST"])
def forgot(request: HttpRequest) -> HttpResponse:
    try:
        rules.require_passwords()
    except Refusal as refusal:
        return refused(request, refusal)

    def act(email: str) -> HttpResponse:
        email = User.normalize_username(email)  # the link goes to the stored address, not to a look-alike
        if link := links.own_reset_link(email):
            email_link(email, "Reset your password", link)
        return done(request, "If that address is a member's, a link is on its way.", settings.LOGIN_URL)

    if not settings.NEKT_EMAIL_URL:
        text = "Ask an owner or admin for a reset link. They make one on your page under Members."
        return render(request, "accounts/form.html", {"title": "Reset your password", "text": text})
    form = EmailForm(*bound(request))
    return form_page(request, form, act, "accounts/form.html", title="Reset your password", submit="Email me a link")


@never_cache
@require_http_methods(["GET", "POST"])
def join(request: HttpRequest, secret: str) -> HttpResponse:
    try:
        link = links.open_link(secret)
    except Refusal as refusal:
        return refused(request, refusal)
    try:
        rules.require_usable_link(link)
    except Refusal as refusal:
        context = {"title": f"Sign in as {link.email}", "text": str(refusal), "provider": _provider()}
        return render(request, "accounts/form.html", context, status=200 if request.method == "GET" else 403)

    def act(**fields: str) -> HttpResponse:
        return HttpResponseRedirect(sessions.begin(request, links.use_link(secret, **fields)))

    form = JoinForm(*bound(request))
    if link.email:
        del form.fields["email"]
    if link.purpose == Link.Purpose.RESET:
        del form.fields["name"]
    title, text = {
        "setup": ("Set up your workspace", "This account will be its owner."),
        "invite": ("Join the workspace", f"You are invited as {link.email}."),
        "reset": ("Choose a new password", f"For {link.email}."),
    }[link.purpose]
    provider = _provider() if link.purpose == Link.Purpose.INVITE else ""
    return form_page(
        request, form, act, "accounts/form.html", title=title, text=text, submit="Continue", provider=provider
    )


@page("GET", "POST")
def password(request: HttpRequest, principal: Principal) -> HttpResponse:
    rules.require_passwords()
    user, form = principal.user, PasswordForm(*bound(request))
    assert user
    if form.is_valid() and not user.check_password(form.cleaned_data["current"]):
        form.add_error("current", "That is not your current password.")

    def act(current: str, password: str) -> HttpResponse:
        links.set_password(principal, members.hash_password(password))
        user.refresh_from_db()
        update_session_auth_hash(request, user)
        return done(request, "Your password is changed, and your other browsers are signed out.")

    return form_page(request, form, act, title="Change password", submit="Change password")


urlpatterns = [
    path("login/", SignIn.as_view(), name="login"),
    path("login/forgot/", forgot, name="forgot"),
    path("logout/", SignOut.as_view(), name="logout"),
    path("join/<secret>/", join, name="join"),
    path("account/password/", password, name="password"),
]
