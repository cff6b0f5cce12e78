#include "host/findings.hpp"

#include "host/choices.hpp"
#include "host/require.hpp"

namespace powernet::detail {

Report conclude(const Findings& findings, Model model, int cells, int users) {
  if (findings.first_fault != Findings::no_fault) {
    const auto element = std::int64_t(findings.first_fault % (1ull << Findings::element_bits));
    const auto rest = findings.first_fault >> Findings::element_bits;
    const auto fault = Fault(rest % (1u << Findings::fault_bits));
    const auto network = std::int64_t(rest >> Findings::fault_bits);
    const bool of_gain = fault == Fault::gain || fault == Fault::gain_overflow;
    const FaultTraits& what = fault_traits[int(fault)];
    if (model == Model::coupling) {
      const std::string index = of_gain ? joined("rx ", element / cells, ", tx ", element % cells)
                                : fault == Fault::usage
                                    ? joined("budget ", element / cells, ", user ", element % cells)
                                    : joined(fault == Fault::budget ? "budget " : "user ", element);
      throw InputError(joined(of_gain ? "coupling" : what.argument, " at network ", network, ", ",
                              index, " ", what.rule),
                       fault, network, element);
    }
    const bool of_cell = fault == Fault::antennas || fault == Fault::bs_power;
    throw InputError(joined(what.argument, " at network ", network,
                            of_gain ? joined(", bs ", element / users / cells) : "", ", cell ",
                            element / users % cells,
                            of_cell ? "" : joined(", user ", element % users), " ", what.rule),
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
