#include "traffic/decoder.h"

#include <array>
#include <cmath>
#include <utility>
#include <vector>

namespace roadtide::traffic {
namespace {

using Type = Token::Type;

// A key is a Field or one of these.
constexpr std::size_t kFrom = kFieldNames.size();
constexpr std::size_t kTo = kFrom + 1;
constexpr std::size_t kUnknownKey = kTo + 1;

constexpr double kFirstMilliseconds = 1e11;      // A smaller `ts` is in seconds.
constexpr double kFirstInexactInteger = 0x1p53;  // From here on a real may be a rounded id.

std::size_t key_of(const Token& token) {
  if (token.type != Type::kText) return kUnknownKey;
  if (token.text == "from") return kFrom;
  if (token.text == "to") return kTo;
  for (std::size_t field = 0; field < kFieldNames.size(); ++field) {
    if (token.text == kFieldNames[field]) return field;
  }
  return kUnknownKey;
}

double number_of(const Token& token) {
  if (token.type == Type::kInteger) return static_cast<double>(token.integer);
  return token.type == Type::kReal && std::isfinite(token.real) ? token.real : kInvalid;
}

std::optional<NodeId> id_of(const Token& token) {
  if (token.type == Type::kInteger) return token.integer;
  const double number = number_of(token);
  if (std::abs(number) >= kFirstInexactInteger || number != std::trunc(number)) return {};
  return static_cast<NodeId>(number);
}

void expect_end(const MsgpackReader& reader) {
  if (!reader.at_end()) throw BadRecord{Problem::kMalformed};
}

}  // namespace

Decoder::Decoder(Decoded& out, ParseTime parse_time, ConvertJson convert_json)
    : out_(out), parse_time_(std::move(parse_time)), convert_json_(std::move(convert_json)) {}

void Decoder::decode(std::string_view bytes, std::int64_t record) {
  if (bytes.empty()) return out_.reject(Problem::kEmpty, {record, kWholeRecord});
  try {
    if (bytes.size() > kMaxRecordBytes) throw BadRecord{Problem::kTooLarge};
    if (MsgpackReader::begins_container(bytes)) {
      decode_msgpack(bytes, record);
    } else {
      decode_msgpack(convert_json_(bytes), record);
    }
  } catch (const BadRecord& bad) {
    out_.reject(bad.problem, {record, kWholeRecord});
  }
}

void Decoder::decode_msgpack(std::string_view bytes, std::int64_t record) {
  MsgpackReader reader(bytes);
  const Token first = reader.next();
  if (first.type == Type::kList) return decode_list(reader, first, record);
  if (first.type == Type::kMap) return decode_map(reader, first, record);
  throw BadRecord{Problem::kNotAMap};
}

void Decoder::decode_list(MsgpackReader reader, const Token& list, std::int64_t record) {
  if (list.integer > kMaxUpdatesPerRecord) throw BadRecord{Problem::kTooMany};
  MsgpackReader trial = reader;
  trial.skip_contents(list, 0);
  expect_end(trial);

  for (std::int64_t item = 0; item < list.integer; ++item) {
    const Token map = reader.next();
    if (map.type != Type::kMap) {
      if (map.type == Type::kList) reader.skip_contents(map, 1);
      out_.reject(Problem::kNotAMap, {record, item});
      continue;
    }
    Draft draft;
    for (std::int64_t entry = 0; entry < map.integer; ++entry) {
      const std::size_t key = key_of(reader.value(2));
      set(draft, key, reader.value(2));
    }
    out_.add(draft, {record, item});
  }
}

void Decoder::decode_map(MsgpackReader reader, const Token& map, std::int64_t record) {
  struct Entry {
    Token first{Type::kNil};
    MsgpackReader rest;  // At the first element, if `first` begins a list.
  };
  std::array<Entry, kUnknownKey + 1> entries;
  for (std::int64_t i = 0; i < map.integer; ++i) {
    const std::size_t key = key_of(reader.value(1));
    const Token first = reader.next();
    entries[key] = {first, reader};
    if (first.type != Type::kList && first.type != Type::kMap) continue;
    if (key == kFrom && first.integer > kMaxUpdatesPerRecord) throw BadRecord{Problem::kTooMany};
    reader.skip_contents(first, 1);
  }
  expect_end(reader);

  Draft draft;
  if (entries[kFrom].first.type != Type::kList) {
    for (std::size_t key = 0; key < kUnknownKey; ++key) set(draft, key, entries[key].first);
    return out_.add(draft, {record, 0});
  }

  const std::int64_t length = entries[kFrom].first.integer;
  std::vector<std::size_t> keys;
  for (std::size_t key = 0; key < kUnknownKey; ++key) {
    const Token& first = entries[key].first;
    if (first.type == Type::kNil) continue;
    if (first.type != Type::kList || first.integer != length) {
      throw BadRecord{Problem::kUnequalLists};
    }
    keys.push_back(key);
  }
  for (std::int64_t item = 0; item < length; ++item) {
    for (const std::size_t key : keys) set(draft, key, entries[key].rest.value(2));
    out_.add(draft, {record, item});
  }
}

void Decoder::set(Draft& draft, std::size_t key, const Token& token) {
  if (key == kUnknownKey) return;
  if (key == kFrom) {
    draft.tail = id_of(token);
  } else if (key == kTo) {
    draft.head = id_of(token);
  } else if (token.type == Type::kNil) {
    draft.fields[key] = kAbsent;
  } else if (key == kClosed || key == kReset) {
    draft.fields[key] = token.type == Type::kBool ? static_cast<double>(token.integer) : kInvalid;
  } else {
    draft.fields[key] = key == kTs ? time_of(token) : number_of(token);
  }
}

double Decoder::time_of(const Token& token) {
  if (token.type == Type::kTimestamp) return token.real;
  if (token.type != Type::kText) {
    const double number = number_of(token);
    return number < kFirstMilliseconds ? number * 1000 : number;
  }
  if (token.text != time_text_) {
    time_ = parse_time_(token.text);
    time_text_ = token.text;
  }
  return time_;
}

}  // namespace roadtide::traffic
