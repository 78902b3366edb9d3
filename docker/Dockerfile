# Singular, Macaulay2 and dbridge. From the top of the checkout:
#   docker build -f docker/Dockerfile -t dbridge .
# The base is any Debian or Ubuntu image with Python 3.11 or later in its archive.
ARG BASE_IMAGE=debian:bookworm-slim
FROM ${BASE_IMAGE}

# Behind a mirror, pass the optional secrets apt-sources, pip-conf and certificates.
# Secrets are mounted for one step and do not stay in the image.
RUN --mount=type=secret,id=apt-sources,target=/etc/apt/sources.list.d/build.list,mode=0444 \
    --mount=type=secret,id=certificates,target=/run/certificates.pem,mode=0444 \
    set -e; \
    trust=; if [ -s /run/certificates.pem ]; then trust=-oAcquire::https::CaInfo=/run/certificates.pem; fi; \
    apt-get $trust update; \
    DEBIAN_FRONTEND=noninteractive apt-get $trust install --yes --no-install-recommends \
        macaulay2 python3-venv singular-data singular-modules singular-ui; \
    apt-get clean; \
    rm -rf /var/lib/apt/lists/* /usr/share/doc/Macaulay2; \
    useradd --create-home --uid 1000 dbridge

COPY pyproject.toml README.md LICENSE* /usr/src/dbridge/
COPY dbridge /usr/src/dbridge/dbridge
COPY backends /usr/src/dbridge/backends
COPY docker/requirements.py /usr/src/dbridge/

RUN --mount=type=secret,id=pip-conf,target=/etc/pip.conf \
    --mount=type=secret,id=certificates,target=/run/certificates.pem \
    set -e; \
    if [ -s /run/certificates.pem ]; then export PIP_CERT=/run/certificates.pem; fi; \
    cd /usr/src/dbridge; \
    python3 -m venv /opt/dbridge; \
    python3 requirements.py > requirements.txt; \
    /opt/dbridge/bin/pip install --no-cache-dir --requirement requirements.txt; \
    /opt/dbridge/bin/pip install --no-cache-dir --no-deps .

ENV PATH=/opt/dbridge/bin:$PATH
USER dbridge
WORKDIR /home/dbridge
ENTRYPOINT ["dbridge"]
CMD ["doctor"]
