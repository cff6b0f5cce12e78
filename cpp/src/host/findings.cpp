#include "host/findings.hpp"

#include "host/choices.hpp"
#include "host/require.hpp"

namespace powernet::detail {

/// The element's argument and index. `stations` counts cells or APs, or the users of a coupling.
static std::string place_of(Fault fault, std::int64_t network, std::int64_t element, Model model,
                            int stations, int users) {
  const bool of_gain = fault == Fault::gain || fault == Fault::gain_overflow;
  const bool of_station = fault == Fault::antennas || fault == Fault::bs_power;
  const char* argument = fault_traits[int(fault)].argument;
  const auto at = [&](const auto&... index) {
    return joined(argument, " at network ", network, ", ", index...);
  };
  if (model == Model::coupling) {
    if (of_gain)
      return argument = "coupling", at("rx ", element / stations, ", tx ", element % stations);
    if (fault == Fault::usage)
      return at("budget ", element / stations, ", user ", element % stations);
    return at(fault == Fault::budget ? "budget " : "user ", element);
  }
  if (is_cell_free(model)) {
    if (fault == Fault::gain || (fault == Fault::start_data && model == Model::cell_free_downlink))
      return at("user ", element / stations, ", ap ", element % stations);
    return at(of_station ? "ap " : "user ", element);
  }
  return at(of_gain ? joined("bs ", element / users / stations, ", ") : "", "cell ",
            element / users % stations, of_station ? "" : joined(", user ", element % users));
}

Report conclude(const Findings& findings, Model model, int stations, int users) {
  if (findings.first_fault != Findings::no_fault) {
    const auto element = std::int64_t(findings.first_fault % (1ull << Findings::element_bits));
    const auto rest = findings.first_fault >> Findings::element_bits;
    const auto fault = Fault(rest % (1u << Findings::fault_bits));
    const auto network = std::int64_t(rest >> Findings::fault_bits);
    throw InputError(joined(place_of(fault, network, element, model, stations, users), " ",
                            fault_traits[int(fault)].rule),
                     fault, network, element);
  }
  Report report;
  report.gains_above_one = findings.gains_above_one > 0;
  // A handover's hysteresis leaves many users a little stronger at a neighbour, but few by much.
  report.axes_look_swapped = findings.outranked_along_bs >= 3 + 4 * findings.outranked_along_cell &&
                             8 * findings.far_outranked_along_bs >= findings.outranked_along_bs;
  report.unconverged = findings.unconverged;
  report.infeasible = findings.infeasible;
  return report;
}

}  // namespace powernet::detail
