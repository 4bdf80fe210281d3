"""The project: settings, routes, the ASGI application and the `nekt` command."""

# `nekt doctor` sets this, so that loading the settings creates nothing and SQLite refuses to write.
LOOK_ONLY_VARIABLE = "_NEKT_LOOK_ONLY"
