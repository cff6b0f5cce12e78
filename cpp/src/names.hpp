// The names of the public enumerations' values, in their order. objective/traits.hpp has the rest.
#pragma once

namespace powernet::detail {

constexpr const char* method_names[] = {"mm", "wmmse"};
constexpr const char* init_names[] = {"automatic", "full", "random", "given", "warm", "open_loop"};
constexpr const char* scheme_names[] = {"mr", "zf"};
constexpr const char* link_names[] = {"uplink", "downlink"};
constexpr const char* backend_names[] = {"cpu", "cuda", "cuda_from_host"};
constexpr const char* fault_names[] = {"gain",
                                       "max_power",
                                       "fixed_pilot",
                                       "start_pilot",
                                       "start_data",
                                       "gain_overflow",
                                       "weight",
                                       "pilot_range",
                                       "pilot_repeated",
                                       "target",
                                       "too_few_antennas",
                                       "signal",
                                       "noise",
                                       "usage",
                                       "budget",
                                       "unlimited",
                                       "p0",
                                       "resource_blocks"};

}  // namespace powernet::detail
