# One image for each service: docker build --target hydro --tag wecfarm-hydro:0.1.0 .
FROM python:3.11-slim AS installed
ENV CAPYTAINE_CACHE_DIR=/opt/wecfarm/green UV_COMPILE_BYTECODE=1 UV_LINK_MODE=copy
WORKDIR /opt/wecfarm/source
COPY requirements.lock ./
RUN python -m venv /opt/wecfarm/installer && python -m venv --without-pip /opt/wecfarm/venv \
    && /opt/wecfarm/installer/bin/pip install --no-cache-dir --constraint requirements.lock uv
COPY pyproject.toml README.md ./
COPY protos protos
COPY common common
COPY services services
COPY orchestrator orchestrator
# Capytaine's table takes 20 s, and a pod's root is read-only, so it is made here too.
RUN /opt/wecfarm/installer/bin/uv pip install --python /opt/wecfarm/venv --constraint requirements.lock . \
    && /opt/wecfarm/venv/bin/python -c "from wecfarm_hydro.device.green import green_function; green_function()"

FROM installed AS installed-with-wecopttool
RUN /opt/wecfarm/installer/bin/uv pip install --python /opt/wecfarm/venv --constraint requirements.lock ".[wecopttool]"

FROM python:3.11-slim AS runtime
ENV PATH=/opt/wecfarm/venv/bin:$PATH CAPYTAINE_CACHE_DIR=/opt/wecfarm/green HOME=/tmp
COPY --from=installed /opt/wecfarm/green /opt/wecfarm/green
RUN install -d -o 10001 -g 10001 /data
USER 10001:10001
WORKDIR /tmp
EXPOSE 8081 9464
HEALTHCHECK --interval=10s --start-period=60s CMD ["wecfarm", "health", "127.0.0.1:8081"]
ENTRYPOINT ["wecfarm"]

FROM runtime AS hydro
COPY --from=installed /opt/wecfarm/venv /opt/wecfarm/venv
EXPOSE 50051
CMD ["serve", "hydro", "--host=0.0.0.0", "--health-port=8081", "--metrics-port=9464"]

FROM runtime AS control
COPY --from=installed-with-wecopttool /opt/wecfarm/venv /opt/wecfarm/venv
EXPOSE 50052
CMD ["serve", "control", "--host=0.0.0.0", "--health-port=8081", "--metrics-port=9464"]

FROM runtime AS uq
COPY --from=installed /opt/wecfarm/venv /opt/wecfarm/venv
EXPOSE 50053
CMD ["serve", "uq", "--host=0.0.0.0", "--health-port=8081", "--metrics-port=9464"]

FROM runtime AS orchestrator
COPY --from=installed /opt/wecfarm/venv /opt/wecfarm/venv
EXPOSE 50050
CMD ["serve", "orchestrator", "--host=0.0.0.0", "--health-port=8081", "--metrics-port=9464", "--data=/data"]
