// MessagePack records to columns. A record holds one update, a list of updates, or a map of
// equal-length lists. One that is not well formed from end to end yields no update at all.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "traffic/msgpack.hpp"
#include "traffic/update.hpp"

namespace roadtide::traffic {

inline constexpr std::size_t kMaxRecordBytes = std::size_t{16} << 20;
inline constexpr std::int64_t kMaxUpdatesPerRecord = 1'000'000;

class Decoder {
 public:
  // Both are given text that the decoder does not read itself. The first returns milliseconds or
  // kInvalid. The second returns the same value as MessagePack, or throws BadRecord.
  using ParseTime = std::function<double(std::string_view)>;
  using ConvertJson = std::function<std::string(std::string_view)>;

  Decoder(Decoded& out, ParseTime parse_time, ConvertJson convert_json);

  void decode(std::string_view bytes, std::int64_t record);

 private:
  void decode_msgpack(std::string_view bytes, std::int64_t record);
  void decode_list(MsgpackReader reader, const Token& list, std::int64_t record);
  void decode_map(MsgpackReader reader, const Token& map, std::int64_t record);
  void set(Draft& draft, std::size_t key, const Token& token);
  void read_column(MsgpackReader& reader, std::size_t key, std::size_t length);
  double field_of(std::size_t field, const Token& token);
  double time_of(const Token& token);

  Decoded& out_;
  ParseTime parse_time_;
  ConvertJson convert_json_;
  DraftColumns columns_;  // Kept between records, for its memory.
  // Neighbouring updates mostly share their time, so the last one parsed is kept.
  std::string time_text_;
  double time_ = kInvalid;
};

}  // namespace roadtide::traffic
