// roadtide._traffic. Its stub, _traffic.pyi, says what each call takes and returns.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <map>
#include <memory>
#include <span>
#include <utility>

#include "traffic/decoder.hpp"
#include "traffic/fold.hpp"

namespace py = pybind11;
using namespace py::literals;

namespace roadtide::traffic {
namespace {

constexpr std::size_t kMostReserved = 1 << 16;  // Updates.

template <typename T>
using Column = py::array_t<T, py::array::c_style>;

template <typename T>
std::span<const T> view(const Column<T>& column, py::ssize_t size) {
  if (column.size() != size) throw py::value_error("columns differ in length");
  return {column.data(), static_cast<std::size_t>(size)};
}

template <typename T>
std::span<T> writable(Column<T>& column) {
  return {column.mutable_data(), static_cast<std::size_t>(column.size())};
}

// Hands the vector's memory to NumPy.
template <typename T>
Column<T> release(std::vector<T>& values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
  const std::vector<T>& kept = *owned.release();
  return Column<T>(std::ssize(kept), kept.data(), owner);
}

py::tuple release(Decoded& out) {
  return py::make_tuple(
      py::dict("tails"_a = release(out.tails), "heads"_a = release(out.heads),
               "effects"_a = release(out.effects), "values"_a = release(out.values),
               "times"_a = release(out.times), "ttls"_a = release(out.ttls),
               "records"_a = release(out.records), "items"_a = release(out.items),
               "new_rows"_a = release(out.new_rows), "new_places"_a = release(out.new_places)),
      py::dict("problems"_a = release(out.problems), "records"_a = release(out.rejected_records),
               "items"_a = release(out.rejected_items)));
}

py::tuple decode_records(const py::list& records, const py::function& parse_time,
                         const py::function& convert_json) {
  Decoded out;
  Decoder decoder(
      out, [&](std::string_view text) { return parse_time(py::bytes(text)).cast<double>(); },
      [&](std::string_view text) {
        const py::object result = convert_json(py::bytes(text));
        if (py::isinstance<py::bytes>(result)) return result.cast<std::string>();
        throw BadRecord{static_cast<Problem>(result.cast<std::uint8_t>())};
      });
  std::int64_t number = 0;
  for (const py::handle record : records) {
    std::string_view bytes;
    if (!record.is_none()) bytes = py::reinterpret_borrow<py::bytes>(record);
    decoder.decode(bytes, number++);
    // A feed's records are mostly alike, so the first tells how much room all will need.
    if (number == 1) out.reserve(std::min(out.tails.size() * records.size(), kMostReserved));
  }
  return release(out);
}

py::tuple decode_rows(const Column<NodeId>& tails, const Column<bool>& has_tail,
                      const Column<NodeId>& heads, const Column<bool>& has_head,
                      const std::map<std::string, Column<double>>& fields,
                      const Column<std::int64_t>& lines) {
  const py::ssize_t size = lines.size();
  const auto tail = view(tails, size), head = view(heads, size), line = view(lines, size);
  const auto tail_is_valid = view(has_tail, size), head_is_valid = view(has_head, size);
  std::vector<std::pair<std::size_t, std::span<const double>>> columns;
  for (std::size_t field = 0; field < kFieldNames.size(); ++field) {
    const auto found = fields.find(kFieldNames[field]);
    if (found != fields.end()) columns.emplace_back(field, view(found->second, size));
  }
  Decoded out;
  {
    const py::gil_scoped_release unlocked;
    for (py::ssize_t row = 0; row < size; ++row) {
      Draft draft;
      if (tail_is_valid[row]) draft.tail = tail[row];
      if (head_is_valid[row]) draft.head = head[row];
      for (const auto& [field, column] : columns) draft.fields[field] = column[row];
      out.add(draft, {line[row], 0});
    }
  }
  return release(out);
}

std::unique_ptr<Fold> make_fold(const Column<double>& built, const Column<double>& lengths,
                                bool in_milliseconds, double default_ttl, Column<double> weights,
                                Column<Time> weight_times, Column<Time> weight_expiries,
                                Column<Time> closure_times, Column<Time> closure_expiries) {
  return std::make_unique<Fold>(
      Roads{view(built, built.size()), view(lengths, lengths.size()), in_milliseconds},
      StateColumns{writable(weights), writable(weight_times), writable(weight_expiries),
                   writable(closure_times), writable(closure_expiries)},
      default_ttl);
}

py::tuple apply_updates(Fold& fold, const Column<Arc>& arcs, const Column<std::uint8_t>& effects,
                        const Column<double>& values, const Column<Time>& times,
                        const Column<double>& ttls) {
  const py::ssize_t size = arcs.size();
  const UpdateColumns updates{view(arcs, size), view(effects, size), view(values, size),
                              view(times, size), view(ttls, size)};
  Folded folded;
  {
    const py::gil_scoped_release unlocked;
    folded = fold.apply(updates);
  }
  return py::make_tuple(folded.applied, folded.stale, folded.newest, release(folded.rejected_rows),
                        release(folded.problems));
}

py::tuple read_changes(Fold& fold, Time now) {
  Changes changes;
  {
    const py::gil_scoped_release unlocked;
    changes = fold.read(now);
  }
  return py::make_tuple(release(changes.arcs), release(changes.weights));
}

}  // namespace

PYBIND11_MODULE(_traffic, module) {
  py::list effects;
  for (std::size_t field = 0; field < kEffectCount; ++field) effects.append(kFieldNames[field]);
  module.attr("EFFECTS") = py::tuple(effects);
  module.attr("NO_TIME") = kNoTime;
  module.attr("NEVER") = kNever;
  module.attr("LAST_TIME") = kLastTime;
  module.attr("MAX_RECORD_BYTES") = kMaxRecordBytes;
  module.attr("MALFORMED") = static_cast<int>(Problem::kMalformed);
  module.attr("TOO_DEEP") = static_cast<int>(Problem::kTooDeep);
  module.attr("MISSING_TIME") = static_cast<int>(Problem::kMissingTime);
  module.attr("FUTURE") = static_cast<int>(Problem::kFuture);
  module.attr("WRONG_UNIT") = static_cast<int>(Problem::kWrongUnit);
  module.attr("TOO_SLOW") = static_cast<int>(Problem::kTooSlow);
  module.attr("NEW_AT_REST") = static_cast<int>(Problem::kNewAtRest);
  module.attr("NEW_WITHOUT_LENGTH") = static_cast<int>(Problem::kNewWithoutLength);

  module.def("describe", [](std::uint8_t problem) {
    const Description description = describe(static_cast<Problem>(problem));
    return py::make_tuple(description.reason, description.message);
  });
  module.def("decode_records", &decode_records);
  module.def("decode_rows", &decode_rows);

  // A converted copy of an array would be freed while the fold still points into it.
  py::class_<Fold>(module, "Fold")
      .def(py::init(&make_fold), "built"_a.noconvert(), "lengths"_a.noconvert(),
           "in_milliseconds"_a, "default_ttl"_a, "weights"_a.noconvert(),
           "weight_times"_a.noconvert(), "weight_expiries"_a.noconvert(),
           "closure_times"_a.noconvert(), "closure_expiries"_a.noconvert(), py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>(), py::keep_alive<1, 6>(), py::keep_alive<1, 7>(),
           py::keep_alive<1, 8>(), py::keep_alive<1, 9>(), py::keep_alive<1, 10>())
      .def("apply", &apply_updates)
      .def("read", &read_changes)
      .def("next_expiry", &Fold::next_expiry);
}

}  // namespace roadtide::traffic
