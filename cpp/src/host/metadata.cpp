#include "host/metadata.hpp"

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
    if constexpr (std::is_enum_v<T>)
      text += '"' + name_of(value) + '"';
    else
      text += field.is_absent(double(value)) ? "null" : joined(std::setprecision(17), value);
  }

  std::string& text;
};

std::string with_settings(const std::string& system, const Settings& settings) {
  std::string text;
  each_setting(settings.init == Init::open_loop, Members{text}, settings);
  return joined(R"({"version": ")", version(), R"(", "system": {)", system, R"(}, "settings": {)",
                text, "}}");
}

}  // namespace

std::string metadata_json(const System& system, const Settings& settings) {
  std::string text;
  each_system_field(Members{text}, system);
  return with_settings(text, settings);
}

std::string metadata_json(double prelog, const Settings& settings) {
  std::string text = R"("link": "interference")";
  Members{text}("prelog", prelog);
  return with_settings(text, settings);
}

}  // namespace detail
}  // namespace powernet
