// Power control and spectral efficiency for batches of networks.
// Bad settings throw std::invalid_argument, and bad array elements throw InputError.
#pragma once

#include <vector>

#include "powernet/types.hpp"

namespace powernet {

/// Choose every user's pilot and data power.
template <class Real>
POWERNET_API Report solve(const Problem<Real>& problem, const System& system,
                          const Settings& settings, const Results<Real>& results,
                          const Execution& execution = {});

/// Write each user's spectral efficiency at the given powers to `se`, [network, cell, user].
/// Power limits, weights, targets and starts in `problem` play no part. `check` is as in Settings.
template <class Real>
POWERNET_API Report spectral_efficiency(const Problem<Real>& problem, const PerUser<Real>& pilot_mw,
                                        const PerUser<Real>& data_mw, const System& system,
                                        Real* se, const Execution& execution = {},
                                        bool check = true);

/// Write to `pilots`, [network, cell, user], an assignment that keeps contamination low. It is what
/// Problem::pilots takes. Only the gains of `problem` play a part, and both arrays are on the host.
template <class Real>
POWERNET_API void assign_pilots(const Problem<Real>& problem, int pilot_symbols,
                                std::int32_t* pilots, const Execution& execution = {});

/// The iteration limit that `settings` come to, which is also the default length of a trace.
POWERNET_API int iteration_limit(const Settings& settings);
/// The same for a problem with min_se.
POWERNET_API int iteration_limit_with_targets(const Settings& settings);

/// The instruction sets this build and processor can run, fastest last.
POWERNET_API POWERNET_LAYOUT std::vector<InstructionSet> available_instruction_sets();

/// The one that the environment variable POWERNET_ISA names, or else the fastest.
POWERNET_API InstructionSet default_instruction_set();

POWERNET_API const char* name(InstructionSet instruction_set);

/// The names of the CUDA devices. Throws std::runtime_error with the reason if there are none.
POWERNET_API POWERNET_LAYOUT std::vector<std::string> cuda_devices();

/// The number of cores this process may use, by its affinity and any CPU quota.
POWERNET_API int default_threads();

/// The library's version, as major.minor.patch.
POWERNET_API const char* version();

}  // namespace powernet
