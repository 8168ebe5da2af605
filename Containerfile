# The four packages at their pinned versions. docs/development/container.md says how to build and run it.
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}

# For builds behind a proxy with its own certificate. Neither is kept in the image's environment.
ARG SSL_CERT_FILE
ARG PIP_CERT

COPY . /opt/eeb-learn
RUN UV_NO_CACHE=1 PIP_NO_CACHE_DIR=1 UV_COMPILE_BYTECODE=1 python3 /opt/eeb-learn/run true \
    && python3 -m compileall -q /opt/eeb-learn/packages \
    && chmod -R a+rX /opt/eeb-learn \
    && useradd --create-home --uid 1000 eeb \
    && install -d -o eeb -g eeb /out

# Caches go under /tmp so that the image also works with --user, which has no home directory.
ENV PATH=/opt/eeb-learn/.venv/bin:/usr/local/bin:/usr/bin:/bin \
    MPLCONFIGDIR=/tmp/matplotlib \
    NUMBA_CACHE_DIR=/tmp/numba

USER 1000:1000
WORKDIR /out
CMD ["sh", "-c", "eeb-experiments sweep smoke --out /out/smoke && eeb-experiments plot /out/smoke"]
