"""OAuth sign-in for MCP clients, on django-oauth-toolkit."""
