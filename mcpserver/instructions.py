"""What an agent is told when it connects."""

INSTRUCTIONS = "Query company data. You reach exactly what the user of your token reaches."
