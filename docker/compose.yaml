# INPUTS=/folder/with/close.toml docker compose -f docker/compose.yaml up --build \
#     --scale worker=4 --exit-code-from close
# INPUTS must be an absolute path: Compose starts a relative one at this file's folder.
# docs/operations.md says who can reach this cluster, and what has been tested.

name: solvnest

x-solvnest: &solvnest
  image: solvnest:local
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  scheduler:
    <<: *solvnest
    # One service alone builds the image, since builds of one name at once collide.
    build:
      context: ..
      dockerfile: docker/Dockerfile
    # The name resolves to this container's address on the project's own network.
    command: >-
      dask scheduler --host ${SCHEDULER_HOST:-scheduler} --port ${SCHEDULER_PORT:-8786}
      --no-dashboard --dashboard-address ${SCHEDULER_HOST:-scheduler}:${STATUS_PORT:-8787}
    # Dask would also serve its log, its workers and their call stacks, with no password.
    environment:
      DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES: "['distributed.http.health']"
    # Only the health page is published. Whoever reaches the other port can run code.
    ports:
      - "127.0.0.1:${STATUS_PORT:-8787}:${STATUS_PORT:-8787}"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import sys, urllib.request as web; web.build_opener(web.ProxyHandler({})).open(sys.argv[1])
        - http://${SCHEDULER_HOST:-scheduler}:${STATUS_PORT:-8787}/health
      interval: 5s
      timeout: 5s
      retries: 12

  worker:
    <<: *solvnest
    # Without --host, a worker would listen on every interface.
    command: >-
      sh -c 'exec dask worker tcp://${SCHEDULER_HOST:-scheduler}:${SCHEDULER_PORT:-8786}
      --host "$$(hostname)" --nworkers 1 --nthreads 1 --memory-limit 0
      --no-dashboard --dashboard-address 127.0.0.1:${WORKER_STATUS_PORT:-8790}'
    volumes:
      - runs:/work/runs
    depends_on:
      scheduler:
        condition: service_healthy
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import sys, urllib.request as web; web.build_opener(web.ProxyHandler({})).open(sys.argv[1])
        - http://127.0.0.1:${WORKER_STATUS_PORT:-8790}/health
      interval: 5s
      timeout: 5s
      retries: 12

  close:
    <<: *solvnest
    command: >-
      solvnest close inputs/close.toml --out runs/{date} --log runs/close.jsonl
      --scheduler tcp://${SCHEDULER_HOST:-scheduler}:${SCHEDULER_PORT:-8786}
    volumes:
      - type: bind
        source: ${INPUTS:-../demo}
        target: /work/inputs
        read_only: true
        bind:
          create_host_path: false
      - runs:/work/runs
    depends_on:
      worker:
        condition: service_healthy

volumes:
  runs:
