"""Storage, file readers, the SQL check and the engines. Nothing here imports Django."""
