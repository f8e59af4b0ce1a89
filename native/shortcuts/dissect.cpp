#include "shortcuts/dissect.hpp"

#include <algorithm>
#include <cmath>

#include "base/threads.hpp"
#include "shortcuts/hierarchy.hpp"
#include "shortcuts/minor.hpp"
#include "shortcuts/separator.hpp"

namespace roadtide {
namespace {

constexpr std::size_t kSmall = 250;

// METIS orders a piece of this size within seconds, and the hierarchy then counts what it costs.
constexpr std::size_t kWorthTrying = 30000;

// The flows can miss a separator, so their failure alone refuses nothing. A dense minor must bear
// it out: a planar graph has none of degree above 5, and a random one reaches about sqrt(n) / 2.
void refuse_if_dense(const Piece& uncut) {
  const std::size_t size = uncut.vertices.size();
  if (size <= kWorthTrying) return;
  const std::uint32_t degree = minor_degree(uncut.neighbours);
  if (degree < std::clamp(std::sqrt(size) / 8, 64.0, 256.0)) return;
  throw TooDense("no small cut divides " + std::to_string(size) +
                 " of its nodes, among which are regions that each border " +
                 std::to_string(degree) + " others");
}

// The connected parts that are left without the separator, each numbered breadth-first.
std::vector<Piece> components(const Piece& piece, std::span<const Vertex> separator) {
  constexpr Vertex kRemoved = kNone - 1;
  std::vector<Vertex> place(piece.vertices.size(), kNone), queue;
  for (const Vertex v : separator) place[v] = kRemoved;
  std::vector<Piece> parts;
  for (Vertex start = 0; start < place.size(); ++start) {
    if (place[start] != kNone) continue;
    Piece& part = parts.emplace_back(Piece{{}, {{0}, {}}});
    place[start] = 0;
    queue.assign(1, start);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      for (const Vertex u : piece.neighbours[queue[next]]) {
        if (place[u] == kNone) {
          place[u] = queue.size();
          queue.push_back(u);
        }
        if (place[u] != kRemoved) part.neighbours.items.push_back(place[u]);
      }
      part.vertices.push_back(piece.vertices[queue[next]]);
      part.neighbours.first.push_back(part.neighbours.items.size());
    }
  }
  return parts;
}

void append(Piece& all, const Piece& part) {
  const Vertex offset = all.vertices.size();
  for (Vertex v = 0; v < part.vertices.size(); ++v) {
    for (const Vertex u : part.neighbours[v]) all.neighbours.items.push_back(offset + u);
    all.vertices.push_back(part.vertices[v]);
    all.neighbours.first.push_back(all.neighbours.items.size());
  }
}

}  // namespace

Dissected dissect(const Piece& whole) {
  Dissected result{{{}, {{0}, {}}}, {}};
  for (std::vector<Piece> level = components(whole, {}); !level.empty();) {
    std::ranges::stable_sort(level, std::greater{},
                             [](const Piece& p) { return p.vertices.size(); });
    std::vector<std::vector<Vertex>> separators(level.size());
    std::vector<std::vector<Piece>> parts(level.size());
    parallel_for(level.size(), [&](std::size_t i) {
      if (level[i].vertices.size() <= kSmall) return;
      separators[i] = find_separator(level[i].neighbours);
      if (separators[i].empty()) return refuse_if_dense(level[i]);
      parts[i] = components(level[i], separators[i]);
    });
    std::vector<Piece> next;
    for (std::size_t i = 0; i < level.size(); ++i) {
      if (separators[i].empty()) append(result.rest, level[i]);
      for (const Vertex v : separators[i]) result.separators.push_back(level[i].vertices[v]);
      std::ranges::move(parts[i], std::back_inserter(next));
    }
    level = std::move(next);
  }
  std::ranges::reverse(result.separators);
  return result;
}

}  // namespace roadtide
