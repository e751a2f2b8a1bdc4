"""Options as users give them: their table, TOML files, sweeps and rules. They end as `Parameters`."""
