#include "findings.hpp"

#include "require.hpp"

namespace powernet::detail {
namespace {

struct Complaint {
  const char *argument, *rule;
};

Complaint complaint(Fault fault) {
  constexpr const char* finite = "must be finite and not negative";
  constexpr const char* within_limit = "must be finite, not negative, and within the power limit";
  switch (fault) {
    case Fault::gain:
      return {"gains", finite};
    case Fault::max_power:
      return {"max_power_mw", finite};
    case Fault::fixed_pilot:
      return {"pilot_mw", within_limit};
    case Fault::start_pilot:
      return {"the given pilot power", within_limit};
    case Fault::start_data:
      return {"the given data power", within_limit};
    case Fault::weight:
      return {"weights", finite};
    case Fault::target:
      return {"min_se", finite};
    case Fault::p0:
      return {"p0_dbm", "must be from -250 to 250"};
    case Fault::resource_blocks:
      return {"resource_blocks", finite};
    case Fault::too_few_antennas:
      return {"gains",
              "is in a cell with no more antennas than active users, too few for scheme zf"};
    case Fault::signal:
      return {"signal", finite};
    case Fault::noise:
      return {
          "noise",
          "must be finite, positive, and not too far below the other terms for this float type"};
    case Fault::usage:
      return {"usage", finite};
    case Fault::budget:
      return {"budget_mw", "must not be negative or NaN"};
    case Fault::unlimited:
      return {"max_power_mw", "is absent, and that user is in no budget"};
    case Fault::pilot_range:
      return {"pilots", "must be from 0 to below pilot_symbols"};
    case Fault::pilot_repeated:
      return {"pilots", "repeats a pilot of the same cell"};
    default:
      return {"gains", "is too far above the noise for this float type"};
  }
}

}  // namespace

Report conclude(const Findings& findings, Model model, int cells, int users) {
  if (findings.first_fault != Findings::no_fault) {
    const auto element = std::int64_t(findings.first_fault % (1ull << Findings::element_bits));
    const auto rest = findings.first_fault >> Findings::element_bits;
    const auto fault = Fault(rest % (1u << Findings::fault_bits));
    const auto network = std::int64_t(rest >> Findings::fault_bits);
    const bool of_gain = fault == Fault::gain || fault == Fault::gain_overflow;
    const Complaint what = complaint(fault);
    if (model == Model::matrix) {
      const std::string place = of_gain ? joined("rx ", element / cells, ", tx ", element % cells)
                                : fault == Fault::usage
                                    ? joined("budget ", element / cells, ", user ", element % cells)
                                    : joined(fault == Fault::budget ? "budget " : "user ", element);
      throw InputError(joined(of_gain ? "coupling" : what.argument, " at network ", network, ", ",
                              place, " ", what.rule),
                       fault, network, element);
    }
    throw InputError(joined(what.argument, " at network ", network,
                            of_gain ? joined(", bs ", element / users / cells) : "", ", cell ",
                            element / users % cells, ", user ", element % users, " ", what.rule),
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
