"""Sends email, if that is set up."""

import logging
import threading

from django.conf import settings
from django.core.mail import send_mail

logger = logging.getLogger(__name__)


def send(address: str, subject: str, body: str) -> None:
    """In the background, so that the time of the reply does not tell whether an address is known."""

    def deliver() -> None:
        try:
            send_mail(subject, body, None, [address])
        except OSError as error:
            logger.error("An email could not be sent: %s", error)
        except UnicodeError:  # its text quotes from the password
            logger.error("An email could not be sent: the host, user and password in NEKT_EMAIL_URL must be ASCII.")

    if settings.NEKT_EMAIL_URL:
        threading.Thread(target=deliver, daemon=True).start()


def email_link(address: str, subject: str, link: str) -> None:
    send(address, subject, f"Open this link to choose your password. It works once.\n\n{link}\n")
