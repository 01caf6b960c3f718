# Two replicas behind one port, on one persistent Redis:
#   export LASTCHANGE_TOKEN=$(openssl rand -hex 24)
#   docker compose up --build

services:
  proxy:
    image: nginx:1.28-alpine
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - ./docker/nginx.conf:/etc/nginx/conf.d/default.conf:ro
    depends_on:
      lastchange:
        condition: service_healthy
    restart: unless-stopped

  lastchange:
    build:
      context: .
      dockerfile: docker/Dockerfile
    environment:
      LASTCHANGE_REDIS: redis://redis:6379
      LASTCHANGE_TOKEN: ${LASTCHANGE_TOKEN:?set LASTCHANGE_TOKEN to a long random text}
    deploy:
      replicas: 2
    networks: [default, store]
    depends_on:
      redis:
        condition: service_healthy
    stop_grace_period: 30s
    restart: unless-stopped

  redis:
    image: redis:7.4-alpine
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes:
      - redis:/data
    networks: [store]
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      retries: 60
    restart: unless-stopped

networks:
  store:
    internal: true  # only the replicas reach Redis

volumes:
  redis:
