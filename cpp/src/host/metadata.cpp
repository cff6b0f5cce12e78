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
    else if constexpr (std::is_pointer_v<T>)
      text += value;
    else
      text += field.is_absent(double(value)) ? "null" : joined(std::setprecision(17), value);
  }

  std::string& text;
};

std::string with_settings(const std::string& system, const Settings& settings,
                          bool p0_of_users = false, bool blocks_of_users = false) {
  std::string text;
  const Members add{text};
  constexpr const char* of_users = R"("one for each user")";
  each_setting(
      settings.init == Init::open_loop,
      [&](const Field& field, auto value) {
        if (p0_of_users && field.name == std::string("p0_dbm")) return add(field, of_users);
        add(field, value);
      },
      settings);
  if (blocks_of_users) add("resource_blocks", of_users);
  return joined(R"({"version": ")", version(), R"(", "system": {)", system, R"(}, "settings": {)",
                text, "}}");
}

}  // namespace

std::string metadata_json(const System& system, const Settings& settings, bool p0_of_users,
                          bool blocks_of_users) {
  std::string text;
  each_system_field(Members{text}, system);
  return with_settings(text, settings, p0_of_users, blocks_of_users);
}

std::string metadata_json(double prelog, const Settings& settings) {
  std::string text = R"("link": "interference")";
  Members{text}("prelog", prelog);
  return with_settings(text, settings);
}

}  // namespace detail
}  // namespace powernet
