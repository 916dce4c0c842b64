#!/usr/bin/env bash
# A run that is kept in a bucket, on a cluster whose head is lost with its disk.
set -euxo pipefail
source "$(dirname "$0")/machine.sh"
cd "$WORK"
# Without these, the client would ask a metadata address for its region and its keys.
export AWS_EC2_METADATA_DISABLED=true AWS_REGION=us-east-1 AWS_ENDPOINT_URL=http://10.77.0.1:8333
export RAY_AUTH_MODE=disabled RAY_worker_niceness=0
keys=(env AWS_ACCESS_KEY_ID=made-up-id AWS_SECRET_ACCESS_KEY=made-up-secret)
cat >keys.json <<END
{"identities": [{"name": "lab", "actions": ["Read:lab", "Write:lab", "List:lab"],
  "credentials": [{"accessKey": "made-up-id", "secretKey": "made-up-secret"}]},
 {"name": "owner", "actions": ["Admin"],
  "credentials": [{"accessKey": "owner", "secretKey": "owner"}]}]}
END
start_lab serve_nothing

mkdir store
nice "$ROOT/.venv/seaweedfs/bin/weed" server -s3 -s3.config=keys.json -dir=store -ip=127.0.0.1 \
  -s3.ip.bind=10.77.0.1 -master.volumeSizeLimitMB=64 -volume.max=50 >weed.log 2>&1 &
weed=$!
owner=(env AWS_ACCESS_KEY_ID=owner AWS_SECRET_ACCESS_KEY=owner)
s3() { "${owner[@]}" python -c "from pyarrow import fs
s3 = fs.S3FileSystem(endpoint_override='$AWS_ENDPOINT_URL', allow_bucket_creation=True)
$1"; }
await s3 "s3.create_dir('lab'); s3.open_output_stream('lab/first').close()" 2>/dev/null

refused() { ! "${@:2}" 2>"$1"; }
refused no-keys sweep run long.toml --out s3://lab/run
refused wrong-keys env AWS_ACCESS_KEY_ID=made-up-id AWS_SECRET_ACCESS_KEY=wrong \
  sweep run long.toml --out s3://lab/run
refused wrong-bucket "${keys[@]}" sweep run long.toml --out s3://lob/run

start_head() {
  for host in head worker; do
    echo 'provider: {type: local}' >"homes/$host/ray_bootstrap_config.yaml"
  done
  on head ray start --head --num-cpus=0 --node-ip-address=10.77.0.2 --include-dashboard=false
}
start_worker() {
  on worker ray start --address=10.77.0.2:6379 --num-cpus=1 --node-ip-address=10.77.0.3
}
drive() {
  set +x # or the shell itself would put the keys in the log
  on head "${keys[@]}" sweep run "$WORK/long.toml" --out s3://lab/run --address auto
}
some_are_kept() { "${keys[@]}" sweep status s3://lab/run >status && grep -q 'by node' status; }

# With no worker yet, the first driver cannot finish before the second has had its answer.
start_head
(drive) >first.log 2>&1 &
await grep -q 'Taking' first.log
refused second-driver "${keys[@]}" sweep run long.toml --out s3://lab/run
start_worker
await some_are_kept
for host in head worker; do
  kill -9 "${hosts[$host]}"
  ip link delete "from-$host" || true
done
sleep 1
rm -rf homes/head homes/worker tmp/head tmp/worker ./*.ready
start_host head 10.77.0.2 serve_nothing
start_host worker 10.77.0.3 serve_nothing
await test -e head.ready -a -e worker.ready

start_head
start_worker
(drive) >resumed.log 2>&1 &
resumed=$!
await grep -q 'are kept from before' resumed.log
kill -STOP $weed # the store is away for longer than a request waits
await grep -q 'is not answering' resumed.log
kill -CONT $weed
wait $resumed

"${keys[@]}" sweep experiment s3://lab/run ramp --out s3://lab/ramp >experiment
"${keys[@]}" sweep predict s3://lab/run --at M=150,G1=150 >prediction
"${keys[@]}" sweep compare s3://lab/run --out s3://lab/table.tex
s3 "[open('table.tex', 'wb').write(s3.open_input_stream('lab/table.tex').read())]"
s3 "
import pathlib
for x in s3.get_file_info(fs.FileSelector('lab/run', recursive=True)):
    if x.is_file:
        (path := pathlib.Path('fetched', x.path)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(s3.open_input_stream(x.path).read())"
