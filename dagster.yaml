# For running Dagster's own commands in this folder. A store's instance has the same setting.
telemetry:
  enabled: false
