"""What each column of the views holds, for the OpenAPI document and for frames."""

# A column that is not here holds numbers.
_COLUMN_TYPES = {
    "date": "date first_date last_date onset target_date evidence_change_date ended start",
    "date-time": "published_at quoted_at expires_at time started_at undone_at",
    "integer": "revision age_days horizon_days evidence_days",
    "boolean": "restarted set_aside calibrated stale thin",
    "string": "market quotes quoting day_count curve filters status description maturity filter "
    "family id kind message series instrument evidence_test note quality cause rule load what "
    "warning tenor source name watch",
}
TYPE_OF = {name: kind for kind, names in _COLUMN_TYPES.items() for name in names.split()}
