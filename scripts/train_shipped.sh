#!/usr/bin/env bash
# Trains the shipped models into the current folder: all of them, or those named.
# An interrupted run resumes. `make weights` runs this and installs the results.
set -euo pipefail

train() { powernet train --threads 1 "$@"; }

# A small PowerNet learns far more in a minute than the paper's size does, so it goes first and is
# then grown, unchanged in what it computes, to Q=64 and N=5.
train_powernet() {
  local name=$1 small_steps=$2 wide_steps=$3 full_steps=$4 batch_size=$5
  local common=("${@:6}" --loss sum-se) start=$1.small.safetensors
  train "${common[@]}" --width 32 --depth 2 --steps "$small_steps" --batch-size "$batch_size" \
    --rate 0.006 -o "$start"
  if ((wide_steps)); then
    train "${common[@]}" --init-from "$start" --depth 2 --steps "$wide_steps" \
      --batch-size "$batch_size" --rate 0.003 --seed 1 -o "$name.small-wide.safetensors"
    start=$name.small-wide.safetensors
  fi
  train "${common[@]}" --init-from "$start" --steps "$full_steps" --batch-size 64 --rate 0.0003 \
    --seed 2 -o "$name.safetensors"
}

train_fdnn() {
  train --model fdnn "${@:2}" --loss sum-se --steps 4000 --batch-size 256 --rate 0.003 \
    -o "$1.safetensors"
}

(($#)) || set -- powernet-l4k10 powernet-l9k10 powernet-l4k5 graph fdnn-l4k10 fdnn-l9k10
for name; do
  case $name in
    powernet-l4k10) train_powernet "$name" 11000 0 400 64 --cells 4 --users 10 ;;
    powernet-l9k10) train_powernet "$name" 14000 8000 150 32 --cells 9 --users 10 --activity 0.9 ;;
    powernet-l4k5) train_powernet "$name" 5000 0 300 64 --cells 4 --users 5 ;;
    fdnn-l4k10) train_fdnn "$name" --cells 4 --users 10 ;;
    fdnn-l9k10) train_fdnn "$name" --cells 9 --users 10 --activity 0.9 ;;
    graph) train --model graph --vary --loss sum-se --steps 3000 --batch-size 32 --rate 0.005 \
      -o graph.safetensors ;;
    *) echo "no shipped model is named $name" >&2 && exit 2 ;;
  esac
done
