// The public interface. A kernel of your own needs formula.hpp too.
#pragma once

#include "starfmm/bem.hpp"
#include "starfmm/communicator.hpp"
#include "starfmm/error.hpp"
#include "starfmm/kernels.hpp"
#include "starfmm/machine.hpp"
#include "starfmm/options.hpp"
#include "starfmm/pending.hpp"
#include "starfmm/plan.hpp"
#include "starfmm/preconditioner.hpp"
#include "starfmm/runtime.hpp"
#include "starfmm/statistics.hpp"
#include "starfmm/task_graph.hpp"
#include "starfmm/timeline.hpp"
#include "starfmm/volume.hpp"
