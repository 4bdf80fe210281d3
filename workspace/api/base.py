"""What all endpoints share: the token check, the audit row, errors and paging."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import OpenApiParameter, extend_schema_field
from rest_framework import exceptions, serializers
from rest_framework.authentication import BaseAuthentication
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access, queries
from workspace.access import Principal
from workspace.actions import ends
from workspace.errors import Invalid, Limit, NotFound, RateLimited, Refusal, Unauthenticated, failure
from workspace.queries.calls import note_refusal


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Principal]:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise Unauthenticated("Send a token in the Authorization header, as: Bearer <token>.")
        principal = queries.enter(secret.strip(), "api", f"{request.method} {request.path}")
        return principal.user, principal


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "A personal token with API access."}


def _flat(detail: Any) -> str:
    if isinstance(detail, dict):
        return " ".join(
            f"{field}: {_flat(problem)}".removeprefix("non_field_errors: ") for field, problem in detail.items()
        )
    return (
        " ".join(map(_flat, detail))
        if isinstance(detail, list)
        else str(detail).encode(errors="backslashreplace").decode()
    )


def query(name: str, description: str, kind: type = str, required: bool = False) -> OpenApiParameter:
    return OpenApiParameter(name, kind, description=description, required=required)


FOR_GOOD = query("for_good", "Pass the trash by. This cannot be undone.", bool)


@extend_schema_field(str)
class EndField(serializers.Field[datetime, str, str, Any]):
    def __init__(self) -> None:
        super().__init__(required=False, allow_null=True, help_text="When it ends: an ISO 8601 date or moment.")

    def to_internal_value(self, data: str) -> datetime:
        return ends.parse(str(data))


class Sparse(serializers.Serializer[Any]):
    # Some of its fields are left out where they say nothing.
    omitted_if_empty: tuple[str, ...] = ()

    def to_representation(self, instance: Any) -> dict[str, Any]:
        shown = super().to_representation(instance)
        return {name: value for name, value in shown.items() if value or name not in self.omitted_if_empty}


class Endpoint(GenericAPIView[Any]):
    # Subclasses write `get`, `post` and so on, with `self.principal`, and may raise a refusal.
    # (A docstring here would become the description of every operation that has none.)
    authentication_classes = [BearerAuthentication]
    principal: Principal
    previews: tuple[str, ...] = ()  # the methods that honour `?preview=true`

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        assert isinstance(request.auth, Principal)
        self.principal, method = request.auth, (request.method or "").lower()
        handler = getattr(self, method, None) if method in self.http_method_names else None

        def audited(*args: Any, **kwargs: Any) -> Any:
            with queries.audited(self.principal, f"{request.method} {request.path}"):
                access.require_person(self.principal)
                if method not in ("get", *self.previews) and self.flag("preview"):
                    raise Invalid("This request has no preview. Nothing was changed.")
                try:
                    return handler and handler(*args, **kwargs)
                except (
                    exceptions.ValidationError,
                    exceptions.ParseError,
                    exceptions.UnsupportedMediaType,
                ) as error:
                    raise Invalid(_flat(error.detail)) from None
                except RequestDataTooBig:
                    megabytes = settings.DATA_UPLOAD_MAX_MEMORY_SIZE / 2**20
                    raise Limit(f"The body, apart from files, is larger than {megabytes:g} MB.") from None
                except (TooManyFieldsSent, TooManyFilesSent):
                    raise Limit("The request has too many fields or files.") from None
                except RecursionError:
                    raise Invalid("The body is nested too deeply.") from None
                except exceptions.NotFound as error:
                    raise NotFound(_flat(error.detail)) from None

        if handler:
            setattr(self, method, audited)

    def handle_exception(self, error: Exception) -> Response:
        if isinstance(error, Refusal):
            code, text, status = error.code, str(error), error.http_status
            note_refusal(error)
        elif isinstance(error, exceptions.APIException):
            code, text, status = "invalid", _flat(error.detail), error.status_code
            note_refusal(Invalid(text))
        else:
            raise error
        headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
        if isinstance(error, RateLimited):
            headers["Retry-After"] = str(error.retry_after)
        return Response(failure(code, text), status, headers=headers)

    def given(self, form: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        """The request's body, validated. A misspelt field is an error: ignoring `tables` would widen a token."""
        serializer = form(data=self.request.data)
        serializer.is_valid(raise_exception=True)
        if unknown := sorted(set(self.request.data) - set(serializer.fields)):
            raise Invalid(f"Unknown field {unknown[0][:100]!r}. The fields are: {', '.join(serializer.fields)}.")
        return serializer.validated_data

    def flag(self, name: str) -> bool:
        """A true or false in the query string."""
        value = self.request.query_params.get(name, "false").lower()
        if value not in ("true", "1", "false", "0"):
            raise Invalid(f"{name} must be true or false.")
        return value in ("true", "1")

    def show(self, item: Any, status: int = 200) -> Response:
        """One item, through `serializer_class`. A serializer finds the principal in its context."""
        return Response(self.get_serializer(item).data, status)

    def show_page(self, rows: Any, prepare: Callable[[list[Any]], Any] = list) -> Response:
        """One page of rows, through `serializer_class`. `prepare` can load what the page's rows need, in bulk."""
        items = prepare(list(self.paginate_queryset(rows) or []))
        return self.get_paginated_response(self.get_serializer(items, many=True).data)

    def get_serializer_context(self) -> dict[str, Any]:
        return {**super().get_serializer_context(), "principal": getattr(self, "principal", None)}
