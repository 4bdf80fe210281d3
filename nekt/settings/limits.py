"""Limits. A refusal names the setting that it ran into."""

from .environment import number

NEKT_DAILY_REQUESTS = number("NEKT_DAILY_REQUESTS", 20)
NEKT_SQL_BYTES = number("NEKT_SQL_BYTES", 256 * 1024)
NEKT_SQL_DEPTH = number("NEKT_SQL_DEPTH", 100)
NEKT_QUERY_SECONDS = number("NEKT_QUERY_SECONDS", 30)
NEKT_QUERY_MEMORY_MB = number("NEKT_QUERY_MEMORY_MB", 2048, minimum=64)
NEKT_QUERY_WORKERS = number("NEKT_QUERY_WORKERS", 8)
NEKT_RUN_SECONDS = number("NEKT_RUN_SECONDS", 30 * 60)
NEKT_RUN_MEMORY_MB = number("NEKT_RUN_MEMORY_MB", 4096, minimum=64)
NEKT_REPLY_ROWS = number("NEKT_REPLY_ROWS", 1000)
NEKT_REPLY_BYTES = number("NEKT_REPLY_BYTES", 50_000, minimum=2000)
NEKT_PAGING_ROWS = number("NEKT_PAGING_ROWS", 100_000)
NEKT_EXPORT_SECONDS = number("NEKT_EXPORT_SECONDS", 300)
NEKT_EXPORT_MB = number("NEKT_EXPORT_MB", 2048)
NEKT_EXPORT_SLOTS = number("NEKT_EXPORT_SLOTS", 2)  # exports being written at once in each server process
NEKT_UPLOAD_MB = number("NEKT_UPLOAD_MB", 2048)
NEKT_LOAD_SLOTS = number("NEKT_LOAD_SLOTS", 2)  # loads at once in each server process
NEKT_LOAD_QUEUE = number("NEKT_LOAD_QUEUE", 64)  # one person's loads and uploads under way there
NEKT_CACHE_MB = number("NEKT_CACHE_MB", 20_480, minimum=0)
NEKT_RATE_LIMIT = number("NEKT_RATE_LIMIT", 6000, minimum=0)

# A form or a JSON body, apart from its files. The longest context document takes 6 MB: percent-encoded or
# as a JSON escape, one character can take 12 bytes.
DATA_UPLOAD_MAX_MEMORY_SIZE = 8 * 2**20
