"""Tenors, calendars, day counts and schedules."""
