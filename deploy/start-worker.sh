#!/bin/sh
# Creates the work pool, registers the deployments and runs them. Safe to repeat.
set -eu
: "${PREFECT_API_URL:?name the Prefect server}" "${TICKVAR_CONFIG:?name the settings file}"
cd "$(dirname "$0")"
prefect --no-prompt work-pool create tickvar --type process --overwrite
prefect --no-prompt deploy --all --prefect-file prefect.yaml
exec prefect --no-prompt worker start --pool tickvar --type process --limit 4
