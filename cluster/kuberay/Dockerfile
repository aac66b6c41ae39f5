# One image for the head, the workers and the submitter. Build it in your study's folder:
#
#     pip wheel --no-deps --wheel-dir wheels PATH/TO/THE/CHECKOUT
#     docker build --file PATH/TO/Dockerfile --tag IMAGE . && docker push IMAGE

FROM python:3.11-slim-bookworm

# KubeRay's health probes may call wget.
# EDIT: add the system packages that your simulator needs.
ARG SYSTEM_PACKAGES="wget"
RUN apt-get update \
    && apt-get install -y --no-install-recommends $SYSTEM_PACKAGES \
    && rm -rf /var/lib/apt/lists/*

COPY wheels /wheels
# EDIT: add the packages that your simulator imports. Keep Ray equal to rayVersion in rayjob.yaml.
RUN pip install --no-cache-dir /wheels/*.whl 'ray[default]==2.61.0'

RUN useradd --create-home --uid 1000 sdfl
COPY --chown=1000:1000 . /study
USER 1000
WORKDIR /study
ENV RAY_USAGE_STATS_ENABLED=0
