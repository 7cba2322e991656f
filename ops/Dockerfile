FROM python:3.15-slim AS build
RUN python -m venv /opt/venv
WORKDIR /source
COPY . .
RUN /opt/venv/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.15-slim
RUN useradd --uid 10001 --create-home curvestream
COPY --from=build /opt/venv /opt/venv
ENV PATH=/opt/venv/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/home/curvestream/.cache/numba
USER 10001
WORKDIR /home/curvestream
# Compiled now, so that a worker starts in seconds. On another kind of processor it compiles again.
RUN python -c "from curvestream.engine.live.ticks import warm_up_live; warm_up_live()"
# Caches the built-in markets' holidays, so that commands need not import QuantLib.
RUN python -c "from curvestream.conventions.calendars import add_business_days as add; \
    import datetime; [add(name, datetime.date.today(), 0) for name in ('us-bond', 'target')]"
ENTRYPOINT ["curvestream"]
CMD ["--help"]
