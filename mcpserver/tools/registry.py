"""The `@tool` decorator: a plain typed function becomes an input schema, and its arguments get checked."""

import inspect
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse.names import is_text

Result = dict[str, Any]


class WithImage(NamedTuple):
    """A result that also carries image content."""

    result: Result
    data: bytes
    media_type: str
    structured: bool = True  # whether `result` also goes in `structuredContent`


_Function = TypeVar("_Function", bound=Callable[..., Result | WithImage])
# Plain types only: some clients mishandle anyOf, null and $ref.
_SCHEMAS: dict[Any, dict[str, Any]] = {
    str: {"type": "string"},
    int: {"type": "integer"},
    bool: {"type": "boolean"},
    list[str]: {"type": "array", "items": {"type": "string"}},
}


@dataclass(frozen=True)
class Argument:
    name: str
    kind: Any
    description: str
    default: Any

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def schema(self) -> dict[str, Any]:
        default = {} if self.required or self.default is None else {"default": self.default}
        return _SCHEMAS[self.kind] | {"description": self.description} | default

    def clean(self, value: Any) -> Any:
        """Clients send arrays, numbers and booleans as JSON text, and ids as numbers."""
        if self.kind is str and type(value) is str and is_text(value):
            return value
        if self.kind is not str and isinstance(value, str):
            with suppress(ValueError, RecursionError):
                value = json.loads(value)
        if self.kind == list[str] and isinstance(value, str) and not value.startswith("["):
            value = [item.strip() for item in value.split(",") if item.strip()]
        if self.kind is str and type(value) is int:
            value = str(value)
        if self.kind is int and type(value) is float and value.is_integer():
            value = int(value)
        items = value if type(value) is list else [value]
        if type(value) is not (get_origin(self.kind) or self.kind) or (items is value and {*map(type, items)} - {str}):
            kind = "array of strings" if self.kind == list[str] else _SCHEMAS[self.kind]["type"]
            raise Invalid(f"The argument {self.name} must be a JSON {kind}.")
        if self.kind is int and abs(value) >= 2**63:
            raise Invalid(f"The argument {self.name} is too large.")
        if any(isinstance(item, str) and not is_text(item) for item in items):
            raise Invalid(f"The argument {self.name} holds characters that are not text.")
        return value


@dataclass(frozen=True)
class Tool:
    function: Callable[..., Result | WithImage]
    arguments: dict[str, Argument]
    read_only: bool
    destructive: bool

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def description(self) -> str:
        return " ".join((self.function.__doc__ or "").split())

    @property
    def schema(self) -> dict[str, Any]:
        properties = {name: argument.schema for name, argument in self.arguments.items()}
        required = [name for name, argument in self.arguments.items() if argument.required]
        return {"type": "object", "properties": properties} | ({"required": required} if required else {})

    @property
    def _takes(self) -> str:
        return f"{self.name} takes: {', '.join(self.arguments) or 'no arguments'}."

    def __call__(self, principal: Principal, sent: dict[str, Any]) -> Result | WithImage:
        if not self.read_only:
            access.require_writable(principal)
        given = {name: value for name, value in sent.items() if value is not None}
        if unknown := given.keys() - self.arguments.keys():
            raise Invalid(f"Unknown argument {min(unknown)[:100]!r}. {self._takes}")
        if missing := [name for name, one in self.arguments.items() if name not in given and one.required]:
            raise Invalid(f"The argument {missing[0]} is required. {self._takes}")
        return self.function(principal, **{name: self.arguments[name].clean(v) for name, v in given.items()})


TOOLS: dict[str, Tool] = {}


def tool(*, read_only: bool, destructive: bool = False) -> Callable[[_Function], _Function]:
    """After the principal, each parameter is `Annotated[type, "description"]`, with a default if optional."""

    def register(function: _Function) -> _Function:
        hints, arguments = get_type_hints(function, include_extras=True), {}
        for name, parameter in list(inspect.signature(function).parameters.items())[1:]:
            assert get_origin(hints[name]) is Annotated, f"{function.__name__}: describe {name}"
            kind, description = get_args(hints[name])
            kind = kind if kind in _SCHEMAS else get_args(kind)[0]  # drops `| None`
            arguments[name] = Argument(name, kind, description, parameter.default)
        TOOLS[function.__name__] = Tool(function, arguments, read_only, destructive)
        return function

    return register
