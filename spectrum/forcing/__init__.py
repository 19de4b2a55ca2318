"""Files, units, calendars and climate scenarios in; plain arrays out."""
