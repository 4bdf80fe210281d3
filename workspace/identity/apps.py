from allauth.account.apps import AccountConfig


class AllauthConfig(AccountConfig):
    """django-allauth's protocol code imports this app's models. Their tables stay empty."""

    def ready(self) -> None:
        """None of its views is served, so its middleware and its checks of them are left out."""
