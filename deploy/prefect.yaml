# The deployments of `tickvar serve`, for a work pool of type `process` named tickvar.
#   TICKVAR_CONFIG=/data/tickvar.toml prefect --no-prompt deploy --all --prefect-file prefect.yaml
# The worker needs tickvar installed, and that path to the settings.
name: tickvar

# The code is installed, not pulled. Runs start where no tasks.py or flows/ can hide it.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

definitions:
  deployment: &deployment
    parameters:
      config: "{{ $TICKVAR_CONFIG }}"
    work_pool:
      name: tickvar
      job_variables:
        env:
          PYTHONSAFEPATH: "1"
          OPENBLAS_NUM_THREADS: "1"
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

deployments:
  - <<: *deployment
    name: daily
    entrypoint: flows.deployed.daily
    # In a work pool this line sets the time, not `operations.schedule`.
    schedules:
      - cron: "35 17 * * 1-5"
        timezone: Asia/Shanghai
  - <<: *deployment
    name: ingest
    entrypoint: flows.deployed.ingest
  - <<: *deployment
    name: backfill
    entrypoint: flows.deployed.backfill
  - <<: *deployment
    name: study
    entrypoint: flows.deployed.study
  # To watch each trading day, give it `schedules` as above, with the cron line "15 9 * * 1-5".
  - <<: *deployment
    name: watch
    entrypoint: flows.deployed.watch
