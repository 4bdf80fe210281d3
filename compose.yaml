# The server, PostgreSQL, and Caddy for https. Its settings go in .env: see docs/deploy.md.
name: nekt

services:
  nekt:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 45s # running calls get NEKT_QUERY_SECONDS to finish
    env_file: .env
    environment:
      NEKT_BASE_URL: https://${DOMAIN:?Set DOMAIN in .env}
      DATABASE_URL: postgresql://nekt@postgres/nekt
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
      FORWARDED_ALLOW_IPS: "*" # no port is published, and Caddy replaces what a client claims
    volumes:
      - data:/data
    networks: [web, database]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: nekt
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    networks: [database]
    healthcheck:
      # Over TCP, because a first start briefly runs a server on the socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "nekt"]
      interval: 5s
      retries: 24

  caddy:
    image: caddy:2
    restart: unless-stopped
    environment:
      DOMAIN: ${DOMAIN:?Set DOMAIN in .env}
    ports:
      - "80:80"
      - "443:443"
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    networks: [web]

networks:
  web:
  database:
    internal: true

volumes:
  data:
  postgres:
  certificates:
