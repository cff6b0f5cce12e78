#include "metadata.hpp"

#include <iomanip>

#include "names.hpp"
#include "objective/traits.hpp"
#include "powernet/solve.hpp"
#include "require.hpp"

namespace powernet {

const char* version() { return POWERNET_VERSION; }

namespace detail {
namespace {

std::string number(double value) { return joined(std::setprecision(17), value); }
std::string if_given(double value) { return value < 0 ? "null" : number(value); }

// clang-format off
std::string with_settings(const std::string& system, const Settings& settings) {
  return joined(
      R"({"version": ")", version(), R"(", "system": {)", system,
      R"(}, "settings": {"method": ")", method_names[int(settings.method)],
      R"(", "objective": ")", objective_traits[int(settings.objective)].name,
      R"(", "init": ")", init_names[int(settings.init)],
      R"(", "starts": )", settings.starts,
      R"(, "seed": )", settings.seed,
      R"(, "tol": )", if_given(settings.tol),
      R"(, "rtol": )", if_given(settings.rtol),
      R"(, "max_iter": )", if_given(settings.max_iter),
      settings.init != Init::open_loop ? "" : joined(
          R"(, "p0_dbm": )", number(settings.p0_dbm), R"(, "alpha": )", number(settings.alpha)),
      "}}");
}

}  // namespace

std::string metadata_json(const System& system, const Settings& settings) {
  return with_settings(joined(
      R"("antennas": )", system.antennas,
      R"(, "coherence_symbols": )", system.coherence_symbols,
      R"(, "noise_dbm": )", number(system.noise_dbm),
      R"(, "max_power_mw": )", number(system.max_power_mw),
      R"(, "pilot_symbols": )", if_given(system.pilot_symbols ? system.pilot_symbols : -1),
      R"(, "scheme": ")", scheme_names[int(system.scheme)],
      R"(", "link": ")", link_names[int(system.link)],
      R"(", "bs_power_mw": )", if_given(system.bs_power_mw ? system.bs_power_mw : -1),
      R"(, "circuit_power_mw": )", if_given(system.circuit_power_mw ? system.circuit_power_mw : -1),
      R"(, "amplifier_efficiency": )", number(system.amplifier_efficiency)), settings);
}
// clang-format on

std::string metadata_json(double prelog, const Settings& settings) {
  return with_settings(R"("link": "interference", "prelog": )" + number(prelog), settings);
}

}  // namespace detail
}  // namespace powernet
