"""SCIM 2.0, on scim2-server. Slow to import: only a SCIM request does so."""
