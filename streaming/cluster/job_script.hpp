#pragma once

namespace ashlar {

/// Starts the comment by which a job that cannot write to its store says why it ended.
inline constexpr const char* comment_prefix = "ashlar: ";

/// The script of every job. Paths reach it as arguments, and are never part of its text.
inline constexpr const char* job_script = R"script(#!/bin/bash
# Runs one `ashlar work` for Slurm, and asks for another go if it was cut short.
# Arguments: the folder for logs, then the command.
job=$SLURM_JOB_ID
[[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
restarts=${SLURM_RESTART_COUNT:-0}
store=${1%/*}
# Not sbatch's --output, which gives % and \ in a path a meaning.
log=$1/ashlar-$job.log
shift

# Slurm's count includes the routine restarts, at the time limit and after pre-emption. The log tells
# them apart; a start that could not write to it was a fault.
logged() { grep -c -- "$1" "$log" 2>/dev/null; }
starts=$(logged "^job $job on .*, restart [0-9]*$")
faults=$(($(logged '^this was a fault$') + (restarts > starts ? restarts - starts : 0)))
export ASHLAR_FAULTS=$faults

control() { env -u SLURM_CLUSTERS scontrol "$@"; }
# For when the store takes no writes. `ashlar status` shows it.
comment() { control update JobId="$job" Comment="ashlar: job $job on $HOSTNAME: ${1//[$'\n\t']/ }"; }

requeue() {
  trap - TERM
  for pause in 1 2 4 8 0; do
    control requeue "$job" && return
    sleep "$pause"
  done
  local message="job $job could not requeue itself; if no worker is left, submit again"
  echo "$message"
  comment "could not requeue itself"
  printf '{"status": 75, "passing": true, "message": "%s", "host": "%s"}\n' \
    "$message" "${HOSTNAME//[^[:alnum:]._-]/}" >"$store/ashlar-failure-$(printf %016x "$SLURM_JOB_ID").json"
}

for pause in 1 2 4 0; do
  # A store that the user never asked for goes once the output is there.
  [[ $store == *.ashlar && ! -e $store/ashlar-job.json && -e ${store%.ashlar} ]] && exit 0
  cause=$({ echo "job $job on $HOSTNAME, restart $restarts" >>"$log"; } 2>&1) && break
  sleep "$pause"
done
if [[ -n $cause ]] || ! exec >>"$log" 2>&1; then
  echo "cannot write the log: $cause" >&2
  comment "cannot write its log: ${cause##*: }"
  ((faults < 2)) && requeue
  exit 74
fi

"$@" --log "$log" &
child=$!
# USR1 warns of the time limit. TERM means cancelled or pre-empted, and what follows is then up to Slurm.
terminated=0 warned=0
trap 'signalled=1; warned=1; kill -USR1 $child' USR1
trap 'signalled=1; terminated=1; kill -TERM $child' TERM
signalled=1
while ((signalled)); do
  signalled=0
  wait "$child"
  status=$?
done
echo "exit status $status" || comment "ended with status $status, and cannot write its log"

# A stop is routine; a process that is killed time after time is out of memory, or broken.
((terminated || warned || (status != 75 && status <= 128))) || echo "this was a fault"
if ((!terminated && restarts < 1000 && (status == 75 || status > 128 && (warned || faults < 2)))); then
  [[ -e $store/ashlar-cancelled.json ]] || requeue
fi
exit "$status"
)script";

}  // namespace ashlar
