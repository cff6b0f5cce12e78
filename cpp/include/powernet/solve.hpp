// Power control and spectral efficiency for batches of networks.
// Bad settings throw std::invalid_argument, and bad array elements throw InputError.
#pragma once

#include <vector>

#include "powernet/types.hpp"

namespace powernet {

/// Choose every user's pilot and data power.
template <class Real>
Report solve(const Problem<Real>& problem, const System& system, const Settings& settings,
             const Results<Real>& results, const Execution& execution = {});

/// Write each user's spectral efficiency at the given powers to `se`, [network, cell, user].
/// Power limits, weights and starts in `problem` play no part.
template <class Real>
Report spectral_efficiency(const Problem<Real>& problem, const PerUser<Real>& pilot_mw,
                           const PerUser<Real>& data_mw, const System& system, Real* se,
                           const Execution& execution = {});

/// The iteration limit that `settings` come to, which is also the length of a trace.
int iteration_limit(const Settings& settings);

/// The instruction sets this build and processor can run, fastest last.
std::vector<InstructionSet> available_instruction_sets();

/// The one that the environment variable POWERNET_ISA names, or else the fastest.
InstructionSet default_instruction_set();

const char* name(InstructionSet instruction_set);

/// The names of the CUDA devices. Throws std::runtime_error with the reason if there are none.
std::vector<std::string> cuda_devices();

/// The number of cores this process may use.
int default_threads();

}  // namespace powernet
