FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/podwave && /opt/podwave/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home podwave
COPY --from=build /opt/podwave /opt/podwave
# Compiled for any processor of this architecture, and found again on a read-only root.
ENV PATH=/opt/podwave/bin:$PATH NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/opt/podwave/compiled
# Fills the cache with all the compiled planners, so that a container starts quickly under any user id.
RUN python -c 'from podwave.worker.searches import Rules, warm_up; warm_up(Rules())' \
    && chmod -R a+rX /opt/podwave/compiled /home/podwave
USER 10001
WORKDIR /home/podwave
ENTRYPOINT ["podwave"]
CMD ["run"]
