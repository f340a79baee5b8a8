# Neo4j, the explorer and a one-off ingest. See docs/server.md.
name: cohgraph

x-cohgraph: &cohgraph
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    COHGRAPH_DB: bolt://neo4j:7687
    COHGRAPH_TOKEN: ${COHGRAPH_TOKEN:-}
    NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD, with 8 or more characters}
  depends_on:
    neo4j:
      condition: service_healthy

services:
  # Neo4j's image refuses a password with a slash, and prints it to its log.
  password:
    image: neo4j:5.26-community
    network_mode: none
    environment:
      NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD, with 8 or more characters}
    entrypoint:
      - bash
      - -c
      - >-
        [[ $$NEO4J_PASSWORD =~ ^[^/]{8,}$$ ]] ||
        { echo "NEO4J_PASSWORD needs 8 or more characters, and no slash." >&2; exit 1; }

  neo4j:
    image: neo4j:5.26-community
    depends_on:
      password:
        condition: service_completed_successfully
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD, with 8 or more characters}
      NEO4J_server_http_enabled: "false"
      NEO4J_server_memory_heap_max__size: 2g
      NEO4J_server_memory_pagecache_size: 1g
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_dbms_security_allow__csv__import__from__file__urls: "false"
      NEO4J_internal_dbms_cypher__ip__blocklist: 0.0.0.0/0,::/0
    ports:
      - 127.0.0.1:7687:7687
    volumes:
      - neo4j-data:/data
    healthcheck:
      test: [CMD, bash, -c, "</dev/tcp/127.0.0.1/7687"]
      interval: 5s
      retries: 36

  app:
    <<: *cohgraph
    restart: unless-stopped
    # All addresses of the container; the host publishes the port on its loopback only.
    # Its log has the address with the token.
    command: [app, --host, 0.0.0.0, --port, "8501"]
    ports:
      - 127.0.0.1:8501:8501
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8501/_stcore/health")
      interval: 10s
      retries: 12

  ingest:
    <<: *cohgraph
    profiles: [ingest]
    entrypoint: [cohgraph, ingest]
    command: [/recordings]
    volumes:
      - ${RECORDINGS:-./recordings}:/recordings:ro

volumes:
  neo4j-data:
