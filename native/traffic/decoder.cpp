#include "traffic/decoder.hpp"

#include <array>
#include <cmath>
#include <numeric>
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

// In place of the length of a key's list.
constexpr std::int64_t kNoValue = -1;
constexpr std::int64_t kNotAList = -2;

bool is_flag(std::size_t field) { return field == kClosed || field == kReset || field == kNew; }

double milliseconds_of(double time) { return time < kFirstMilliseconds ? time * 1000 : time; }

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

// Converting JSON makes an object of every item, which for too long a list takes seconds.
bool is_too_long_json_list(std::string_view text) {
  if (std::ssize(text) <= 2 * kMaxUpdatesPerRecord) return false;
  std::int64_t depth = 0, commas = 0;
  bool quoted = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '"') {
      quoted = !quoted;
    } else if (quoted) {
      at += letter == '\\';
    } else if (letter == '[' || letter == '{') {
      if (depth++ == 0 && letter == '{') return false;
    } else if (letter == ']' || letter == '}') {
      --depth;
    } else if (letter == ',' && depth == 1 && ++commas == kMaxUpdatesPerRecord) {
      return true;
    }
  }
  return false;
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
      if (is_too_long_json_list(bytes)) throw BadRecord{Problem::kTooMany};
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
  Draft draft;
  std::array<std::int64_t, kUnknownKey> lengths;
  lengths.fill(kNoValue);
  for (std::int64_t i = 0; i < map.integer; ++i) {
    const std::size_t key = key_of(reader.value(1));
    const Token first = reader.next();
    const bool is_list = first.type == Type::kList;
    if (is_list || first.type == Type::kMap) {
      const bool too_long = first.integer > kMaxUpdatesPerRecord;
      if (key == kFrom && too_long) throw BadRecord{Problem::kTooMany};
      if (is_list && key != kUnknownKey && !too_long) {
        read_column(reader, key, static_cast<std::size_t>(first.integer));
      } else {
        reader.skip_contents(first, 1);
      }
    }
    if (key == kUnknownKey) continue;
    set(draft, key, first);
    lengths[key] = is_list ? first.integer : first.type == Type::kNil ? kNoValue : kNotAList;
  }
  expect_end(reader);
  if (lengths[kFrom] < 0) return out_.add(draft, {record, 0});

  for (std::size_t key = 0; key < kUnknownKey; ++key) {
    if (lengths[key] != kNoValue) {
      if (lengths[key] != lengths[kFrom]) throw BadRecord{Problem::kUnequalLists};
    } else if (key < kFrom) {
      columns_.fields[key].clear();
    }
  }
  if (lengths[kTo] == kNoValue) {
    columns_.bad_heads.resize(columns_.tails.size());
    std::iota(columns_.bad_heads.begin(), columns_.bad_heads.end(), std::size_t{0});
    columns_.heads.resize(columns_.tails.size());
  }
  out_.add(columns_, record);
}

// Unsigned integers are nearly all of a bulk feed, so runs of them skip the making of tokens.
void Decoder::read_column(MsgpackReader& reader, std::size_t key, std::size_t length) {
  if (length > reader.bytes_left()) throw BadRecord{Problem::kMalformed};
  if (key == kFrom || key == kTo) {
    std::vector<NodeId>& ids = key == kFrom ? columns_.tails : columns_.heads;
    std::vector<std::size_t>& bad = key == kFrom ? columns_.bad_tails : columns_.bad_heads;
    ids.resize(length);
    bad.clear();
    const auto store = [to = ids.data()](std::size_t row, std::int64_t id) { to[row] = id; };
    for (std::size_t row = 0; (row = reader.naturals(row, length, store)) < length; ++row) {
      const std::optional<NodeId> id = id_of(reader.value(2));
      ids[row] = id.value_or(0);
      if (!id) bad.push_back(row);
    }
    return;
  }
  std::vector<double>& column = columns_.fields[key];
  column.resize(length);
  const auto store = [key, to = column.data()](std::size_t row, std::int64_t integer) {
    const auto number = static_cast<double>(integer);
    to[row] = is_flag(key) ? kInvalid : key == kTs ? milliseconds_of(number) : number;
  };
  for (std::size_t row = 0; (row = reader.naturals(row, length, store)) < length; ++row) {
    column[row] = field_of(key, reader.value(2));
  }
}

void Decoder::set(Draft& draft, std::size_t key, const Token& token) {
  if (key == kFrom) {
    draft.tail = id_of(token);
  } else if (key == kTo) {
    draft.head = id_of(token);
  } else if (key != kUnknownKey) {
    draft.fields[key] = field_of(key, token);
  }
}

double Decoder::field_of(std::size_t field, const Token& token) {
  if (token.type == Type::kNil) return kAbsent;
  if (!is_flag(field)) return field == kTs ? time_of(token) : number_of(token);
  return token.type == Type::kBool ? static_cast<double>(token.integer) : kInvalid;
}

double Decoder::time_of(const Token& token) {
  if (token.type == Type::kTimestamp) return token.real;
  if (token.type != Type::kText) return milliseconds_of(number_of(token));
  if (token.text != time_text_) {
    time_ = parse_time_(token.text);
    time_text_ = token.text;
  }
  return time_;
}

}  // namespace roadtide::traffic
