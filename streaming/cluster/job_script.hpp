#pragma once

namespace ashlar {

/// The script of every job. Paths reach it as arguments, and are never part of its text.
inline constexpr const char* job_script = R"script(#!/bin/bash
# Runs one `ashlar work` for Slurm, and asks for another go if it was cut short.
# Arguments: the folder for logs, then the command.
job=$SLURM_JOB_ID
share=()
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  share=(--share "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT")
fi
# Not sbatch's --output, which gives % and \ in a path a meaning.
log=$1/ashlar-$job.log
shift
exec >>"$log" 2>&1
restarts=${SLURM_RESTART_COUNT:-0}
echo "job $job on $HOSTNAME, restart $restarts"

"$@" "${share[@]}" --log "$log" &
child=$!
# USR1 warns of the time limit. TERM means cancelled or pre-empted, and what follows is then up to Slurm.
terminated=0
trap 'signalled=1; kill -USR1 $child' USR1
trap 'signalled=1; terminated=1; kill -TERM $child' TERM
signalled=1
while ((signalled)); do
  signalled=0
  wait "$child"
  status=$?
done
echo "exit status $status"

# A stop is routine; a process that is killed time after time is out of memory, or broken.
if ((!terminated && (status == 75 && restarts < 100 || status > 128 && restarts < 2))); then
  trap - TERM
  scontrol requeue "$job"
fi
exit "$status"
)script";

}  // namespace ashlar
