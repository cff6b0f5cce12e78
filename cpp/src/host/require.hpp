// Argument checks that cost nothing, and allocate nothing, when they pass.
#pragma once

#include <sstream>
#include <stdexcept>

namespace powernet::detail {

template <class... Parts>
std::string joined(const Parts&... parts) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  (text << ... << parts);
  return text.str();
}

template <class... Parts>
void require(bool condition, const Parts&... message) {
  if (!condition) throw std::invalid_argument(joined(message...));
}

}  // namespace powernet::detail
