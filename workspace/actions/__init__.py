"""Every write. An action takes the actor, and checks, changes and audits in one transaction."""
