#!/usr/bin/env bash
# Trains the shipped models into the current folder: all of them, or those named.
# An interrupted run resumes. `make weights` runs this and installs the results.
set -euo pipefail

train() { powernet train --threads 1 "$@"; }

# A small PowerNet learns far more in a minute than the paper's size does, so it goes first and is
# then grown, unchanged in what it computes, to Q=64 and N=5.
train_powernet() {
  local name=$1 small=$2 full_steps=$3 common=("${@:4}" --loss sum-se)
  # shellcheck disable=SC2086
  train "${common[@]}" $small -o "$name.small.safetensors"
  train "${common[@]}" --init-from "$name.small.safetensors" --steps "$full_steps" \
    --batch-size 64 --rate 0.0003 --seed 2 -o "$name.safetensors"
}
plain="--width 32 --depth 2 --steps 5000 --batch-size 64 --rate 0.006"
# With ten users the plain one stalls 1 to 1.5 points of sum SE lower.
tied() { echo "--width 60 --depth 2 --tie-users --steps $1 --batch-size $2 --rate 0.002"; }

train_fdnn() {
  train --model fdnn "${@:2}" --loss sum-se --steps 4000 --batch-size 256 --rate 0.003 \
    -o "$1.safetensors"
}

(($#)) || set -- powernet-l4k10 powernet-l9k10 powernet-l4k5 graph fdnn-l4k10 fdnn-l9k10
for name; do
  case $name in
    powernet-l4k10) train_powernet "$name" "$(tied 4000 48)" 300 --cells 4 --users 10 ;;
    powernet-l9k10) train_powernet "$name" "$(tied 6000 16)" 200 --cells 9 --users 10 --activity 0.9 ;;
    powernet-l4k5) train_powernet "$name" "$plain" 300 --cells 4 --users 5 ;;
    fdnn-l4k10) train_fdnn "$name" --cells 4 --users 10 ;;
    fdnn-l9k10) train_fdnn "$name" --cells 9 --users 10 --activity 0.9 ;;
    graph) train --model graph --vary --loss sum-se --steps 3000 --batch-size 32 --rate 0.005 \
      -o graph.safetensors ;;
    *) echo "no shipped model is named $name" >&2 && exit 2 ;;
  esac
done
