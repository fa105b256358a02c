FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/podwave && /opt/podwave/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home podwave
COPY --from=build /opt/podwave /opt/podwave
ENV PATH=/opt/podwave/bin:$PATH
USER 10001
WORKDIR /home/podwave
# Fills the user's cache with the compiled planners, so that a container starts quickly.
RUN podwave demo
ENTRYPOINT ["podwave"]
CMD ["run"]
