"""The sign-in settings, SCIM tokens, and help for a member who is locked out."""

from typing import Any

from django import forms
from django.conf import settings
from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from workspace import access
from workspace.access import Principal
from workspace.access import sign_in as rules
from workspace.actions import second_factor, sign_in
from workspace.actions.base import locked
from workspace.errors import Invalid
from workspace.models import SignInPolicy, User

from .base import bound, done, form_page, page


class PairsField(forms.CharField):
    """Lines of `name = value`, as a dict."""

    widget = forms.Textarea({"rows": 3})

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(f"{name} = {one}" for name, one in value.items()) if isinstance(value, dict) else value

    def clean(self, value: Any) -> dict[str, str]:
        pairs: dict[str, str] = {}
        for line in filter(str.strip, super().clean(value).splitlines()):
            name, _, one = (part.strip() for part in line.partition(" = " if " = " in line else "="))
            if not (name and one):
                raise forms.ValidationError(f"{line[:100]!r} needs a name, an equals sign and a value.")
            if name in pairs:
                raise forms.ValidationError(f"{name[:100]!r} is there twice.")
            pairs[name] = one
        return pairs


class PolicyForm(forms.Form):
    require_second_factor = forms.BooleanField(
        label="Require a second factor",
        required=False,
        help_text="Members who have none are signed out, and set one up as they sign in. Tokens keep working.",
    )
    passwords = forms.BooleanField(
        label="Allow passwords",
        required=False,
        help_text="Without them, single sign-on is the only way in. Turning them off signs everyone else out.",
    )
    allowed_domains = forms.CharField(
        required=False, help_text="For single sign-on, such as: example.com example.org. Empty allows any."
    )
    join_on_sign_in = forms.BooleanField(
        label="Join on first sign-in",
        required=False,
        help_text="Anyone at the provider with a verified address in those domains becomes a member.",
    )
    groups_claim = forms.CharField(max_length=200, help_text="The claim that lists someone's groups at the provider.")
    group_mapping = PairsField(
        label="Groups from the provider",
        required=False,
        help_text="One a line: Finance = finance-team. Each sign-in joins or leaves the group on the left.",
    )
    admin_group = forms.CharField(
        label="Admins' group at the provider",
        max_length=200,
        required=False,
        help_text="If set, those in it sign in as admins, and others as members. Owners stay owners.",
    )
    attribute_claims = PairsField(
        label="Attributes from claims",
        required=False,
        help_text="One a line: region = address.region. Row filters use the attribute on the left.",
    )


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, initial="Identity provider")


class ResetForm(forms.Form):
    email = forms.EmailField(label="Member's email")
    factor = forms.BooleanField(
        label="Remove their second factor", required=False, help_text="Be sure who is asking. It signs them out."
    )
    tie = forms.BooleanField(
        label="Untie their account at the provider",
        required=False,
        help_text="Their next single sign-on finds them by verified email.",
    )


@page("GET", "POST")
def policy(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)

    def act(allowed_domains: str, **fields: Any) -> HttpResponse:
        sign_in.change_policy(principal, allowed_domains=allowed_domains.replace(",", " ").split(), **fields)
        return done(request, "The sign-in settings are saved.", reverse("sign_in"))

    if request.method == "POST":
        rules.require_change_sign_in(principal)
    stored = SignInPolicy.get()
    shown = {"allowed_domains": " ".join(stored.allowed_domains), "group_mapping": stored.group_mapping}
    form = PolicyForm(*bound(request), initial=model_to_dict(stored) | shown)
    for field in form.fields.values():
        field.disabled = not principal.is_owner
    active = User.objects.filter(is_active=True)
    context = {
        "issuer": settings.NEKT_OIDC_ISSUER,
        "redirect_uri": settings.NEKT_BASE_URL + reverse("sso_return"),
        "scim_url": f"{settings.NEKT_BASE_URL}/scim/v2",
        "tokens": sign_in.scim_tokens(principal),
        "members": active.count(),
        "with_factor": active.exclude(second_factor=None).count(),
    }
    return form_page(request, form, act, "sign_in/settings.html", **context)


@page("GET", "POST")
def new_token(request: HttpRequest, principal: Principal) -> HttpResponse:
    rules.require_change_sign_in(principal)

    def act(name: str) -> HttpResponse:
        token, secret = sign_in.create_scim_token(principal, name)
        text = "Copy the secret now. It is stored only as a hash, so it cannot be shown again."
        return render(request, "sign_in/secret.html", {"title": f"{token} is ready", "text": text, "secret": secret})

    text = "Its holder can add and deactivate members, and change any group."
    return form_page(request, TokenForm(*bound(request)), act, title="New SCIM token", text=text, submit="Create")


@page("GET", "POST")
def revoke_token(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    rules.require_change_sign_in(principal)

    def act() -> HttpResponse:
        sign_in.revoke_scim_token(principal, pk)
        return done(request, "The SCIM token is revoked.", reverse("sign_in"))

    text = "A provider that uses it stops deactivating those who leave."
    return form_page(request, None, act, title="Revoke this SCIM token?", text=text, submit="Revoke", danger=True)


@page("GET", "POST")
def reset(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)

    def act(email: str, factor: bool, tie: bool) -> HttpResponse:
        user = access.get_member(principal, email)
        if not (factor or tie):
            raise Invalid("Choose what to reset.")
        with locked():
            if factor:
                second_factor.reset(principal, user)
            if tie:
                sign_in.untie(principal, user)
        return done(request, f"The sign-in of {user} is reset.", reverse("sign_in"))

    form = ResetForm(*bound(request))
    return form_page(request, form, act, title="Reset a member's sign-in", submit="Reset", danger=True)


urlpatterns = [
    path("workspace/settings/sign-in/", policy, name="sign_in"),
    path("workspace/settings/sign-in/reset/", reset, name="reset_sign_in"),
    path("workspace/settings/sign-in/scim/", new_token, name="new_scim_token"),
    path("workspace/settings/sign-in/scim/<int:pk>/revoke/", revoke_token, name="revoke_scim_token"),
]
