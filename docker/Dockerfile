FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY platform platform
COPY ingest ingest
COPY queries queries
COPY app app
RUN python -m venv /opt/cohgraph \
    && /opt/cohgraph/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/cohgraph /opt/cohgraph
RUN useradd --create-home --uid 1000 cohgraph
USER cohgraph
WORKDIR /home/cohgraph
ENV PATH=/opt/cohgraph/bin:$PATH
ENTRYPOINT ["cohgraph"]
CMD ["--help"]
