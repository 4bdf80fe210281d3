"""Who someone is: sessions, single sign-on and SCIM."""
