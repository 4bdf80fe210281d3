"""Sends single-use links by email."""

import logging
import threading

from django.conf import settings
from django.core.mail import send_mail

logger = logging.getLogger(__name__)


def email_link(address: str, subject: str, link: str) -> None:
    """Sends in the background, so that the time of the reply does not tell whether an address is known."""

    def send() -> None:
        try:
            send_mail(
                subject,
                f"Open this link to choose your password. It works once.\n\n{link}\n",
                None,
                [address],
            )
        except OSError as error:
            logger.error("An email could not be sent: %s", error)
        except UnicodeError:  # its text quotes from the password
            logger.error("An email could not be sent: the host, user and password in NEKT_EMAIL_URL must be ASCII.")

    if settings.NEKT_EMAIL_URL:
        threading.Thread(target=send, daemon=True).start()
