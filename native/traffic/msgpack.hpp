// A MessagePack reader that allocates nothing and never reads past the end of its bytes.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "traffic/problem.hpp"

namespace roadtide::traffic {

inline constexpr int kMaxDepth = 32;

// Thrown when no part of a record can be trusted.
struct BadRecord {
  Problem problem;
};

// A scalar, or the header of a list or map.
struct Token {
  enum class Type { kNil, kBool, kInteger, kReal, kText, kTimestamp, kList, kMap, kOther };

  Type type;
  std::int64_t integer = 0;  // kBool, kInteger, and the length of a kList or kMap.
  double real = 0;           // kReal, and a kTimestamp in milliseconds.
  std::string_view text{};
};

class MsgpackReader {
 public:
  using Type = Token::Type;

  explicit MsgpackReader(std::string_view bytes) : rest_(bytes) {}

  // No JSON text begins with one of these bytes.
  static bool begins_container(std::string_view bytes) {
    const auto tag = bytes.empty() ? 0 : static_cast<std::uint8_t>(bytes[0]);
    return (tag >= 0x80 && tag <= 0x9f) || (tag >= 0xdc && tag <= 0xdf);
  }

  bool at_end() const { return rest_.empty(); }

  std::size_t bytes_left() const { return rest_.size(); }

  // Reads integers from 0 to 2^63 - 1 as `store(row, integer)`, and returns the row at which it
  // stopped: at `end`, at any other value, or in the last few bytes, which `next` checks.
  template <typename Store>
  std::size_t naturals(std::size_t row, std::size_t end, Store store) {
    const char *at = rest_.data(), *const last = at + rest_.size();
    for (; row < end && last - at > 8; ++row) {
      const auto tag = static_cast<std::uint8_t>(*at);
      // No branch depends on the width, which is as good as random in a list of ids.
      const unsigned form = tag - 0xccu, size = 1u << (form & 3);
      const std::uint64_t bits = load<std::uint64_t>(at + 1) >> (64 - 8 * size);
      if (tag <= 0x7f) {
        store(row, tag);
        at += 1;
      } else if (form < 4 && !(bits >> 63)) {
        store(row, static_cast<std::int64_t>(bits));
        at += 1 + size;
      } else {
        break;
      }
    }
    rest_.remove_prefix(static_cast<std::size_t>(at - rest_.data()));
    return row;
  }

  [[gnu::always_inline]] Token next() {
    const auto tag = big_endian<std::uint8_t>();
    if (tag <= 0x7f || tag >= 0xe0) return {Type::kInteger, static_cast<std::int8_t>(tag)};
    if (tag <= 0x8f) return {Type::kMap, tag & 0x0f};
    if (tag <= 0x9f) return {Type::kList, tag & 0x0f};
    if (tag <= 0xbf) return text(tag & 0x1f);
    // clang-format off
    switch (tag) {
      case 0xc0: return {Type::kNil};
      case 0xc2: return {Type::kBool, 0};
      case 0xc3: return {Type::kBool, 1};
      case 0xc4: return binary(big_endian<std::uint8_t>());
      case 0xc5: return binary(big_endian<std::uint16_t>());
      case 0xc6: return binary(big_endian<std::uint32_t>());
      case 0xc7: return extension(big_endian<std::uint8_t>());
      case 0xc8: return extension(big_endian<std::uint16_t>());
      case 0xc9: return extension(big_endian<std::uint32_t>());
      case 0xca: return {Type::kReal, 0, std::bit_cast<float>(big_endian<std::uint32_t>())};
      case 0xcb: return {Type::kReal, 0, std::bit_cast<double>(big_endian<std::uint64_t>())};
      case 0xcc: return {Type::kInteger, big_endian<std::uint8_t>()};
      case 0xcd: return {Type::kInteger, big_endian<std::uint16_t>()};
      case 0xce: return {Type::kInteger, big_endian<std::uint32_t>()};
      case 0xcf: return wide(big_endian<std::uint64_t>());
      case 0xd0: return {Type::kInteger, big_endian<std::int8_t>()};
      case 0xd1: return {Type::kInteger, big_endian<std::int16_t>()};
      case 0xd2: return {Type::kInteger, big_endian<std::int32_t>()};
      case 0xd3: return {Type::kInteger, big_endian<std::int64_t>()};
      case 0xd4: case 0xd5: case 0xd6: case 0xd7: case 0xd8: return extension(1u << (tag - 0xd4));
      case 0xd9: return text(big_endian<std::uint8_t>());
      case 0xda: return text(big_endian<std::uint16_t>());
      case 0xdb: return text(big_endian<std::uint32_t>());
      case 0xdc: return {Type::kList, big_endian<std::uint16_t>()};
      case 0xdd: return {Type::kList, big_endian<std::uint32_t>()};
      case 0xde: return {Type::kMap, big_endian<std::uint16_t>()};
      case 0xdf: return {Type::kMap, big_endian<std::uint32_t>()};
      default: throw BadRecord{Problem::kMalformed};
    }
    // clang-format on
  }

  // Reads a whole value that lies inside `depth` containers, and returns its first token.
  Token value(int depth) {
    const Token token = next();
    if (token.type == Type::kList || token.type == Type::kMap) skip_contents(token, depth);
    return token;
  }

  void skip_contents(const Token& container, int depth) {
    if (depth >= kMaxDepth) throw BadRecord{Problem::kTooDeep};
    const std::int64_t count = container.integer * (container.type == Type::kMap ? 2 : 1);
    for (std::int64_t i = 0; i < count; ++i) value(depth + 1);
  }

 private:
  std::string_view take(std::size_t size) {
    if (size > rest_.size()) throw BadRecord{Problem::kMalformed};
    const std::string_view taken(rest_.data(), size);
    rest_.remove_prefix(size);
    return taken;
  }

  template <typename Integer>
  static Integer load(const char* at) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, at, sizeof(Integer));
    if constexpr (std::endian::native == std::endian::little) bits = __builtin_bswap64(bits);
    return static_cast<Integer>(bits >> (64 - 8 * sizeof(Integer)));
  }

  template <typename Integer>
  Integer big_endian() {
    return load<Integer>(take(sizeof(Integer)).data());
  }

  static Token wide(std::uint64_t bits) {
    if (bits >> 63) return {Type::kReal, 0, static_cast<double>(bits)};
    return {Type::kInteger, static_cast<std::int64_t>(bits)};
  }

  Token text(std::size_t size) { return {Type::kText, 0, 0, take(size)}; }
  Token binary(std::size_t size) { return {Type::kOther, 0, 0, take(size)}; }

  Token extension(std::size_t size) {
    const bool is_timestamp = big_endian<std::int8_t>() == -1;
    if (!is_timestamp || (size != 4 && size != 8 && size != 12)) return binary(size);
    double seconds = 0;
    double nanoseconds = 0;
    if (size == 4) {
      seconds = big_endian<std::uint32_t>();
    } else if (size == 8) {
      const auto bits = big_endian<std::uint64_t>();
      nanoseconds = static_cast<double>(bits >> 34);
      seconds = static_cast<double>(bits & ((std::uint64_t{1} << 34) - 1));
    } else {
      nanoseconds = big_endian<std::uint32_t>();
      seconds = static_cast<double>(big_endian<std::int64_t>());
    }
    return {Type::kTimestamp, 0, seconds * 1e3 + nanoseconds / 1e6};
  }

  std::string_view rest_;
};

}  // namespace roadtide::traffic
