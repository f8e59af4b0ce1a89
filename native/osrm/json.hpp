// JSON text, written front to back.
#pragma once

#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>

namespace roadtide::osrm {

class Json {
 public:
  Json& raw(std::string_view part) {
    text += part;
    return *this;
  }

  Json& integer(std::int64_t value) {
    char digits[24];
    return raw({digits, std::to_chars(digits, std::end(digits), value).ptr});
  }

  // Rounded to 1 / kScale, which is a power of ten, without trailing zeros. Infinity is null.
  template <std::int64_t kScale>
  Json& number(double value) {
    char digits[32], *end = digits;
    if (!std::isfinite(value)) return raw("null");
    if (std::abs(value) > 1e12) return raw({end, std::to_chars(end, std::end(digits), value).ptr});
    const auto scaled = static_cast<std::uint64_t>(std::abs(value) * kScale + 0.5);
    if (value < 0 && scaled) *end++ = '-';
    end = std::to_chars(end, digits + 24, scaled / kScale).ptr;
    if (std::uint64_t rest = scaled % kScale) {
      for (*end++ = '.'; rest; rest = rest * 10 % kScale) *end++ = '0' + rest * 10 / kScale;
    }
    return raw({digits, end});
  }

  Json& string(std::string_view utf8) {
    text += '"';
    for (const char c : utf8) {
      if (static_cast<unsigned char>(c) < 0x20) {
        raw(c < 0x10 ? "\\u000" : "\\u001").text += "0123456789abcdef"[c & 15];
      } else {
        if (c == '"' || c == '\\') text += '\\';
        text += c;
      }
    }
    return raw("\"");
  }

  // Calls write(item) for each item.
  template <class Items, class Write>
  Json& list(const Items& items, Write write) {
    text += '[';
    for (const auto& item : items) {
      write(item);
      text += ',';
    }
    return close(']');
  }

  // Ends a list or an object whose every member is followed by a comma.
  Json& close(char bracket) {
    if (text.back() == ',') text.pop_back();
    text += bracket;
    return *this;
  }

  std::string text;
};

}  // namespace roadtide::osrm
