"""The second factor: codes from an authenticator app (RFC 6238), and recovery codes."""

import base64
import secrets
import textwrap
from datetime import timedelta
from math import ceil
from time import time

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.utils import timezone
from django.utils.crypto import constant_time_compare

from workspace import access
from workspace.access import Principal
from workspace.access import sign_in as rules
from workspace.errors import Invalid, RateLimited
from workspace.models import SecondFactor, SignInPolicy, User
from workspace.models.sealing import seal, unseal

from .base import change, record
from .sign_in import end_sessions

_PERIOD = 30  # seconds
_RECOVERY_CODES = 10
_TRIES = 5
_FIRST_PAUSE = timedelta(minutes=5)
_MOST_DOUBLINGS = 8  # about 21 hours
_WRONG = "That code is wrong, or was already used."


def new_secret() -> str:
    return base64.b32encode(secrets.token_bytes(20)).decode()


def generator(secret: str) -> TOTP:
    return TOTP(base64.b32decode(secret), 6, SHA1(), _PERIOD)


def _plain(code: str) -> str:
    return "".join(letter for letter in code.lower() if letter.isascii() and letter.isalnum())


def _step_of(secret: str, code: str) -> int:
    """The period that the code is for, allowing for a clock that is one out. 0 if there is none."""
    now, codes = int(time()) // _PERIOD, generator(secret)
    for step in (now + 1, now, now - 1):
        if constant_time_compare(codes.generate(step * _PERIOD), _plain(code)):
            return step
    return 0


def _deal_recovery_codes(factor: SecondFactor) -> list[str]:
    """80 random bits each, so a plain hash protects them, and they outlive the key that seals the secret."""
    codes = [base64.b32encode(secrets.token_bytes(10)).decode().lower() for _ in range(_RECOVERY_CODES)]
    factor.recovery_checksums = [access.checksum(code) for code in codes]
    factor.save()
    return ["-".join(textwrap.wrap(code, 4)) for code in codes]


def _spend(actor: Principal, factor: SecondFactor, code: str) -> bool:
    if (checksum := access.checksum(_plain(code))) in factor.recovery_checksums:
        factor.recovery_checksums.remove(checksum)
        record(actor, "second_factor.recover", factor.user, left=len(factor.recovery_checksums))
        return True
    secret = unseal(factor.sealed_secret)
    if secret and (step := _step_of(secret, code)) > factor.last_step:
        factor.last_step = step
        return True
    return False


def _own(actor: Principal) -> SecondFactor:
    factor = SecondFactor.objects.filter(user=actor.user).first()
    if factor is None:
        raise Invalid("You have no second factor.")
    return factor


def prove(actor: Principal, code: str) -> None:
    """Take one of the actor's codes. Call it outside any transaction, or a refusal would undo the count of failures."""
    with change(actor) as actor:
        factor, now = _own(actor), timezone.now()
        if factor.blocked_until and factor.blocked_until > now:
            seconds = ceil((factor.blocked_until - now).total_seconds())
            raise RateLimited(f"Too many wrong codes. Try again in {ceil(seconds / 60)} min.", seconds)
        is_right = _spend(actor, factor, code)
        factor.failures = 0 if is_right else factor.failures + 1
        rounds, further = divmod(factor.failures, _TRIES)
        if rounds and not further:
            factor.blocked_until = now + _FIRST_PAUSE * 2 ** min(rounds - 1, _MOST_DOUBLINGS)
            record(actor, "second_factor.block", factor.user, until=factor.blocked_until.isoformat())
        factor.save()
    if is_right:
        return
    if unseal(factor.sealed_secret) is None:
        raise Invalid("This server cannot check your app's codes: its secret key has changed. Use a recovery code.")
    raise Invalid(_WRONG)


def set_up(actor: Principal, secret: str, code: str, current: str | None = None) -> list[str]:
    """Returns the recovery codes, and ends the actor's sessions. To replace a factor takes its `current` code."""
    step = _step_of(secret, code)
    if not step:
        raise Invalid("That code is wrong. Check the clock of the device that shows it.")
    if current is not None:
        prove(actor, current)
    with change(actor) as actor:
        assert actor.user
        if current is None and rules.has_second_factor(actor.user):
            raise Invalid("You already have a second factor.")
        SecondFactor.objects.filter(user=actor.user).delete()
        end_sessions(User.objects.filter(pk=actor.user.pk))
        record(actor, "second_factor.set_up", actor.user)
        return _deal_recovery_codes(SecondFactor(user=actor.user, sealed_secret=seal(secret), last_step=step))


def renew_recovery_codes(actor: Principal, code: str) -> list[str]:
    prove(actor, code)
    with change(actor) as actor:
        record(actor, "second_factor.renew_codes", actor.user)
        return _deal_recovery_codes(_own(actor))


def turn_off(actor: Principal, code: str) -> None:
    prove(actor, code)
    with change(actor) as actor:
        if SignInPolicy.get().require_second_factor:
            raise Invalid("This workspace requires a second factor.")
        _own(actor).delete()
        record(actor, "second_factor.turn_off", actor.user)


def reset(actor: Principal, user: User) -> None:
    """For a member who has lost both their app and their recovery codes."""
    with change(actor) as actor:
        user.refresh_from_db()
        rules.require_reset(actor, user)
        if SecondFactor.objects.filter(user=user).delete()[0]:
            end_sessions(User.objects.filter(pk=user.pk))
            record(actor, "second_factor.reset", user)
