#!/usr/bin/env bash
# Finds the best block size of this node under two policies: block_sizes.sh [STARFMM [POINTS]]
set -euo pipefail

"${1:-starfmm}" bench ellipsoid -n "${2:-1e6}" --tol 1e-4 --device cpu --sched starfmm,lws --mode dag \
  --task-ms 0.25,1,4,16 -o block_sizes.svg -o block_sizes.csv

# The table's columns 6, 7 and 9 are the policy, the block size and the seconds.
tail -n +2 block_sizes.csv | sort -t, -g -k9 | awk -F, 'NR == 1 { print "\nquickest: " $6 " with tasks of " $7 " ms" }'
