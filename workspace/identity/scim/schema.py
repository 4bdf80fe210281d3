"""The part of SCIM's core schemas that is kept. Other attributes, such as roles and passwords, are ignored."""

from typing import Annotated, Any

import scim2_models as scim
from pydantic import Field
from scim2_models import URN, CaseExact, ComplexAttribute, Mutability, Reference, Required, Resource, Uniqueness

PAGE_SIZE = 200


class Email(ComplexAttribute):
    value: str | None = None  # the library's own type refuses a company's .local domain
    type: str | None = Field(None, examples=["work", "home", "other"])
    primary: bool | None = None


class User(Resource[Any]):
    """A member of the workspace."""

    __schema__ = URN("urn:ietf:params:scim:schemas:core:2.0:User")

    user_name: Annotated[str | None, Uniqueness.server, Required.true] = None
    name: scim.Name | None = None
    display_name: str | None = None
    active: bool | None = None
    emails: list[Email] | None = None


class Member(ComplexAttribute):
    value: Annotated[str | None, Mutability.immutable, CaseExact.true] = None
    ref: Annotated[Reference["User"] | None, Mutability.immutable] = Field(
        None, serialization_alias="$ref", validation_alias="$ref"
    )


class Group(Resource[Any]):
    """A group of members."""

    __schema__ = URN("urn:ietf:params:scim:schemas:core:2.0:Group")

    display_name: Annotated[str | None, Uniqueness.server, Required.true] = None
    members: list[Member] | None = None


PROVIDER = scim.ScimProvider(
    models=[User, Group],
    config=scim.ServiceProviderConfig(
        patch=scim.Patch(supported=True),
        bulk=scim.Bulk(supported=False, max_operations=0, max_payload_size=0),
        filter=scim.Filter(supported=True, max_results=PAGE_SIZE),
        change_password=scim.ChangePassword(supported=False),
        sort=scim.Sort(supported=False),
        etag=scim.ETag(supported=False),
        authentication_schemes=[
            scim.AuthenticationScheme(
                type=scim.AuthenticationScheme.Type.oauthbearertoken,
                name="SCIM token",
                description="A secret from createscimtoken, sent as a bearer token.",
            )
        ],
    ),
    # Entra removes a member by value, and patches through filters that match nothing yet.
    policy=scim.ScimPolicy(
        unknown=scim.ScimPolicy.Unknown.ignore,
        remove_value_as_filter=scim.ScimPolicy.RemoveValue.apply,
        unmatched_path_filter=scim.ScimPolicy.UnmatchedPathFilter.create,
    ),
)


def number_in(resource_id: str | None, kind: str) -> int:
    """Ids carry their kind, so that a group listed as a member is never taken for a user. 0 matches no row."""
    prefix, _, digits = (resource_id or "").partition("-")
    return int(digits) if prefix == kind and digits.isascii() and digits.isdigit() and len(digits) < 18 else 0
