FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/podwave && /opt/podwave/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home podwave
COPY --from=build /opt/podwave /opt/podwave
# Compiled for any processor of this architecture, and found again on a read-only root.
ENV PATH=/opt/podwave/bin:$PATH NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/home/podwave/compiled
USER 10001
WORKDIR /home/podwave
# Fills the cache with the compiled planners, so that a container starts quickly.
RUN podwave demo && podwave demo --refill rolling
ENTRYPOINT ["podwave"]
CMD ["run"]
