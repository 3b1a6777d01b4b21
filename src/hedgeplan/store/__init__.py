"""Plans, scenarios, results and saved cuts as files."""
