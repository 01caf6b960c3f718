# From the project's root: docker build -f docker/Dockerfile -t lastchange .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY lastchange lastchange
COPY service service
COPY streaming_core streaming_core
RUN python -m venv /opt/lastchange && /opt/lastchange/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/lastchange /opt/lastchange
RUN useradd --uid 10001 --no-create-home lastchange
RUN install -d -o lastchange /var/lib/lastchange /var/cache/lastchange
USER 10001
WORKDIR /var/lib/lastchange
ENV PATH=/opt/lastchange/bin:$PATH
ENV NUMBA_CACHE_DIR=/var/cache/lastchange
ENV LASTCHANGE_DATA_DIR=/var/lib/lastchange
ENV LASTCHANGE_HOST=0.0.0.0
ENV LASTCHANGE_PORT=8000
# Compile the kernels now, so that a container is ready in seconds.
RUN python -m streaming_core.warming
EXPOSE 8000
# On a processor unlike the builder's the kernels compile again at the start, hence the long first wait.
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s \
    CMD python -c "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['LASTCHANGE_PORT'])); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"
ENTRYPOINT ["lastchange"]
CMD ["serve"]
