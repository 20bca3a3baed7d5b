FROM python:3.12-slim

ENV PIP_NO_CACHE_DIR=1 NUMBA_CACHE_DIR=/home/grantfree/kernels
RUN useradd --create-home --uid 1000 grantfree
COPY . /source
# hadolint ignore=DL3013
RUN pip install "/source[cluster]" && rm -r /source

USER 1000
WORKDIR /home/grantfree
# Compile each system's kernels now. On another kind of processor they are compiled again at first use.
RUN for system in coded-mimo noma ofdm uncoded-mimo unsourced; do \
        grantfree run "$system/lecture" --sweep none --blocks 1 --workers 1 --no-store || exit 1; \
    done && mkdir -p .local/share/grantfree
VOLUME /home/grantfree/.local/share/grantfree

EXPOSE 5006
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:5006/health', timeout=5)"]
CMD ["grantfree", "serve", "--address", "0.0.0.0", "--port", "5006", "--no-browser"]
