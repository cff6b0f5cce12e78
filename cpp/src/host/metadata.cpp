#include "host/metadata.hpp"

#include <cstring>
#include <iomanip>

#include "host/choices.hpp"
#include "host/fields.hpp"
#include "host/require.hpp"
#include "powernet/solve.hpp"

namespace powernet {

const char* version() { return POWERNET_VERSION; }

namespace detail {
namespace {

/// Collects the fields that it visits, as the members of a JSON object.
struct Members {
  template <class T>
  void operator()(const Field& field, T value) const {
    text += joined(text.empty() ? "" : ", ", '"', field.name, "\": ");
    if (varied & varied_bit(field.name))
      text += joined("\"one for each ", varied_over, '"');
    else if constexpr (std::is_enum_v<T>)
      text += '"' + name_of(value) + '"';
    else
      text += field.is_absent(double(value)) ? "null" : joined(std::setprecision(17), value);
  }

  std::string& text;
  unsigned varied = 0;
  const char* varied_over = "";
};

std::string with_settings(const std::string& system, const Settings& settings,
                          unsigned varied = 0) {
  std::string text;
  const Members add{text, varied, "user"};
  each_setting(settings.init == Init::open_loop, add, settings);
  if (varied & varied_bit("resource_blocks")) add("resource_blocks", 0);
  return joined(R"({"version": ")", version(), R"(", "system": {)", system, R"(}, "settings": {)",
                text, "}}");
}

}  // namespace

unsigned varied_bit(const char* name) {
  for (unsigned i = 0; i < std::size(varied_inputs); ++i)
    if (std::strcmp(name, varied_inputs[i]) == 0) return 1u << i;
  return 0;
}

std::string metadata_json(const System& system, const Settings& settings, unsigned varied,
                          int aps) {
  std::string text;
  const Members add{text, varied, aps ? "AP" : "cell"};
  each_system_field(add, system);
  if (aps) add("aps", aps);
  return with_settings(text, settings, varied);
}

std::string metadata_json(double prelog, double circuit_power_mw, double amplifier_efficiency,
                          const Settings& settings) {
  std::string text = R"("link": "interference")";
  const Members add{text};
  add("prelog", prelog);
  if (circuit_power_mw != 0)
    add("circuit_power_mw", circuit_power_mw), add("amplifier_efficiency", amplifier_efficiency);
  return with_settings(text, settings);
}

}  // namespace detail
}  // namespace powernet
