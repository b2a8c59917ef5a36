# Build from the top of the checkout: docker build -f docker/Dockerfile -t solvnest .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY solvnest solvnest
RUN python -m venv /opt/solvnest \
    && /opt/solvnest/bin/pip install --no-cache-dir --constraint constraints.txt ".[s3]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/solvnest /opt/solvnest
ENV PATH=/opt/solvnest/bin:$PATH
RUN useradd --create-home --uid 10001 solvnest \
    && install -d -o solvnest -g solvnest /work /work/runs
USER 10001
WORKDIR /work
# Compile the engine into the image, so that no worker has to.
RUN solvnest init /tmp/example \
    && solvnest project /tmp/example/close.toml --workers 1 --set esg.paths=64 \
    && rm -r /tmp/example
CMD ["solvnest", "--help"]
