# The apps, with their code compiled. See docs/hosting.md.
FROM python:3.11-slim

RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/constraints.txt /source

# Code that is compiled for one kind of processor is of no use on another. An empty value means
# the processor of the computer that builds the image.
ARG PROCESSOR=generic
ENV NUMBA_CPU_NAME=$PROCESSOR NUMBA_CACHE_DIR=/opt/dmtoolkit-code
RUN dmtoolkit compile && useradd --create-home --uid 1000 student

USER 1000
WORKDIR /home/student
EXPOSE 5006
ENTRYPOINT ["dmtoolkit", "serve", "--no-browser", "--address", "0.0.0.0"]
