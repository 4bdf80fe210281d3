"""Recognises columns of personal or payment data, from a sample of their values and from their names."""

import re
from collections.abc import Callable
from typing import NamedTuple

from .slices.masks import Mask

_SHARE = 0.8  # of a sample must match
_ENOUGH = 10  # with so many distinct values, a check digit or an @ is evidence without a hint in the name
_EMAIL = re.compile(r"[^@\s]+@[\w-]+(\.[\w-]+)+")
_PHONE = re.compile(r"\+?[\d\s().-]{7,20}(\s*(x|ext\.?)\s*\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _is_email(text: str) -> bool:
    return bool(_EMAIL.fullmatch(text))


def _is_phone(text: str) -> bool:
    """A number with no country code could be from anywhere, so only its form is checked."""
    import phonenumbers

    if not _PHONE.fullmatch(text) or _DATE.fullmatch(text) or sum(map(str.isdigit, text)) < 7:
        return False
    return not text.startswith("+") or phonenumbers.is_possible_number_string(text, "ZZ")


def _is_international_phone(text: str) -> bool:
    return text.startswith("+") and _is_phone(text)


def _is_card(text: str) -> bool:
    from stdnum import luhn

    digits = re.sub(r"[ -]", "", text)
    return bool(re.fullmatch(r"[2-6]\d{12,18}", digits)) and luhn.is_valid(digits)


def _is_iban(text: str) -> bool:
    from stdnum import iban

    return iban.is_valid(text, check_country=False)


def _padded(text: str, length: int) -> str:
    """A number column has lost the leading zeros."""
    return text.zfill(length) if text.isdigit() and len(text) >= length - 3 else text


def _is_cpf(text: str) -> bool:
    from stdnum.br import cpf

    return cpf.is_valid(_padded(text, 11))


def _is_cnpj(text: str) -> bool:
    from stdnum.br import cnpj

    return cnpj.is_valid(_padded(text, 14))


class Kind(NamedTuple):
    label: str
    mask: Mask
    hint: str  # a pattern, for the column's name
    matches: Callable[[str], bool]
    matches_unhinted: Callable[[str], bool] | None  # None where ids would pass for it


KINDS = [
    Kind("email addresses", Mask.DOMAIN, "mail|correo", _is_email, _is_email),
    Kind("IBANs", Mask.LAST4, "iban|account|bank|conta", _is_iban, _is_iban),
    Kind("CPF numbers", Mask.REDACT, "cpf|doc|tax", _is_cpf, _is_cpf),
    Kind("CNPJ numbers", Mask.REDACT, "cnpj|doc|tax", _is_cnpj, _is_cnpj),
    Kind("card numbers", Mask.LAST4, r"card|cart[aã]o|tarjeta|\bpan\b|\bcc", _is_card, None),
    Kind("phone numbers", Mask.LAST4, r"phone|fone|\btel|mobile|\bcel|fax|whats", _is_phone, _is_international_phone),
]


def _hints(kind: Kind, name: str) -> bool:
    return bool(re.search(kind.hint, name.lower().replace("_", " ")))


def has_a_hint(name: str) -> bool:
    return any(_hints(kind, name) for kind in KINDS)


def recognise(name: str, values: list[str]) -> Kind | None:
    """`values` are distinct, and none is null."""
    values = [value.strip() for value in values if value.strip()]
    for kind in KINDS:
        matches, fewest = (kind.matches, 1) if _hints(kind, name) else (kind.matches_unhinted, _ENOUGH)
        if matches and len(values) >= fewest and sum(map(matches, values)) >= _SHARE * len(values):
            return kind
    return None
