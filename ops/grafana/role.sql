-- The role through which Grafana reads. Run it with psql as an administrator of the database,
-- once curvestream has made its tables, with GRAFANA_DB_PASSWORD set. It may be run again.
--
-- Every viewer of a dashboard can send any SQL as this role. So it is given results by name, and
-- never a whole schema: `subscriptions` holds the webhooks' secrets.
\set ON_ERROR_STOP on
\if :{?role}
\else
  \set role grafana
\endif
\getenv password GRAFANA_DB_PASSWORD

BEGIN;

SELECT format('CREATE ROLE %I', :'role')
WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'role') \gexec

ALTER ROLE :"role" LOGIN CONNECTION LIMIT 20 PASSWORD :'password';
ALTER ROLE :"role" SET default_transaction_read_only = on;
ALTER ROLE :"role" SET statement_timeout = '30s';
ALTER ROLE :"role" SET idle_in_transaction_session_timeout = '30s';
ALTER ROLE :"role" SET timezone = 'UTC';

GRANT SELECT ON current_curves, current_states, current_alerts, curve_points, curves, cusum,
  minutes, missing_days TO :"role";
-- Not `payload` or `detail`, which hold whatever a producer sent.
GRANT SELECT (received_at, market, reason, resent_at) ON rejects TO :"role";
GRANT SELECT (name, first_date, last_date, closed_through, stale_from, updated_at) ON markets
  TO :"role";
-- For each market's `stale_after`.
GRANT SELECT (market, valid_from, settings) ON settings TO :"role";

COMMIT;
