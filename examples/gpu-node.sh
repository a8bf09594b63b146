#!/usr/bin/env bash
# A Slurm job for a node with four GPUs and 64 cores: sbatch gpu-node.sh points.npy
#
# It has run on a Slurm 22.05 of one node and two cores, without the line that asks for GPUs, and never on a GPU.
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=16
#SBATCH --gpus-per-task=1
#SBATCH --time=00:10:00
set -euo pipefail

# Each rank keeps to the cores and the GPU that Slurm gives it. One of its cores drives the GPU.
# Open MPI speaks pmix, and MPICH pmi2. Some versions of srun do not inherit the number of cores.
launch=(srun --mpi=pmix --cpus-per-task="$SLURM_CPUS_PER_TASK" --cpu-bind=cores --kill-on-bad-exit)

"${launch[@]}" starfmm info
"${launch[@]}" starfmm eval "$1" --gradient --tol 1e-6 --check 100 -o field.npy --report report.json
