#!/usr/bin/env bash
# Submits every script in jobs/ to a one-node SLURM of its own, in a network namespace that has only loopback.
# Needs root, two cores, and Debian's slurm-wlm, munge and iproute2. Takes about four minutes.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=$root/.venv-cluster/bin/python

if [ "${1:-}" != --inside ]; then
    for program in slurmctld slurmd munged ip; do
        command -v $program >/dev/null || { echo "$program is missing: apt-get install slurm-wlm munge iproute2" && exit 2; }
    done
    exec unshare --net "$0" --inside
fi

work=$(mktemp -d)
cd "$work"
finish() {
    local status=$?
    scancel --me 2>/dev/null || true
    kill $(jobs -p) 2>/dev/null || true
    wait
    if [ $status -eq 0 ]; then rm -rf "$work"; else echo "FAILED; the logs are in $work"; fi
}
trap finish EXIT

start_slurm() {
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo # name look-ups fail with 127.0.0.1 alone
    chmod 755 "$work"
    mkdir state spool
    mungekey --keyfile="$work/munge.key"
    munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
        --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" 2>munge.log &
    export SLURM_CONF=$work/slurm.conf
    cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=localhost Default=YES
CONF
    sleep 1
    slurmctld -D >slurmctld.log 2>&1 &
    slurmd -D -N localhost >slurmd.log 2>&1 &
    timeout 60 bash -c 'until sinfo -h -o %t 2>/dev/null | grep -qx idle; do sleep 1; done'
}

# Submits a job and waits for it, skipping the two minutes for which SLURM holds a requeued one.
see_through() {
    local job deadline=$((SECONDS + 600))
    job=$("$root/jobs/submit" --parsable "$@")
    while [ -n "$(squeue -h)" ]; do
        [ $SECONDS -lt $deadline ]
        if [ "$(squeue -h -o %r)" = BeginTime ]; then
            sleep 5 # SLURM refuses to start a job in the same second as it revoked its credential
            scontrol update JobId="$job" StartTime=now
        fi
        sleep 1
    done
    [ "$(scontrol show job "$job" | grep -o 'JobState=[A-Z]*' | sort -u)" = JobState=COMPLETED ]
    restarts=$(scontrol show job "$job" | grep -om1 'Restarts=[0-9]*')
}

start_slurm
export AAMPI_SITE=$work/site.sh
{ cat "$root/jobs/site.sh" && echo "RANKS=2 TIME_LIMIT=10 WARNING_SECONDS=80"; } >"$AAMPI_SITE"

result='a $(long) "run".h5'
options=(--method uniform --disorder 20 --t-end 1e6 --realizations 16)
see_through --time=2 large "$result" "${options[@]}"
[ "$restarts" != Restarts=0 ]
"$python" -m aampi "${options[@]}" --output whole.h5 --quiet
cmp <("$python" -m aampi export "$result") <("$python" -m aampi export whole.h5)
echo "large: $restarts, and the samples of an uninterrupted run on one rank"

see_through --ntasks=1 --array=1-3 sweep "$root/examples/sweep.toml"
[ "$(tail -n +2 sweep/summary.csv | cut -d, -f2 | sort -u)" = finished ]
echo "sweep: $(grep -c finished sweep/summary.csv) runs finished"

see_through scaling --size 4096 --t-end 16384
[ "$(tail -n +2 scaling-*/times.csv | cut -d, -f3 | uniq -c | awk '{ print $1 }')" = 2 ]
echo "scaling: the same samples on one rank and on two"

see_through reproduce --preset quick
[ -s reproduction/report.html ]
echo "reproduce: report written"
