#!/usr/bin/env bash
# The entry point for the Model Checking Contest, which runs it in the folder of a model.
# docs/clusters.md lists the variables that it reads.
set -uo pipefail

case "${BK_EXAMINATION:-}" in
  StateSpace | UpperBounds | ReachabilityDeadlock | OneSafe | QuasiLiveness | Liveness | StableMarking) ;;
  ReachabilityCardinality | ReachabilityFireability) ;;
  CTLCardinality | CTLFireability | LTLCardinality | LTLFireability) ;;
  *)
    echo DO_NOT_COMPETE
    exit 0
    ;;
esac

give_up() {
  echo "$1" >&2
  echo CANNOT_COMPUTE
  exit 0
}

seconds=${BK_TIME_CONFINEMENT:-3600}
megabytes=${BK_MEMORY_CONFINEMENT:-16384}
number='^[1-9][0-9]{0,8}$'
[[ $seconds =~ $number ]] || give_up "BK_TIME_CONFINEMENT must be a whole number of seconds above zero"
[[ $megabytes =~ $number ]] || give_up "BK_MEMORY_CONFINEMENT must be a whole number of megabytes above zero"

here=$(dirname "${BASH_SOURCE[0]}")
PATH="${BK_BIN_PATH:-$here/bin}:$here:$PATH"

# The confinement is that of the whole machine, so some time and memory are left to the rest of it.
margin=$((seconds > 200 ? 10 : seconds / 20))
limits=(--timeout $((seconds - margin)) --memory $((megabytes - megabytes / 8)))

# Answers are passed on as they come, so that they count even if the run is killed.
tessera mcc "$BK_EXAMINATION" . --cannot-compute "${limits[@]}" | grep --line-buffered '' ||
  [ "${PIPESTATUS[1]}" = 0 ] || give_up "tessera gave no answer"
