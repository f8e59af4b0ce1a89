// The kernels for the widest vectors that the including file is compiled for. Nothing here may
// call an inline function from another header: the linker could pick this file's wide copy of it
// for the whole program.
#pragma once

#include "base/kernels.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace roadtide {
namespace {

#if defined(__AVX512F__)
constexpr std::uint32_t kLanes = 16;
#elif defined(__AVX2__)
constexpr std::uint32_t kLanes = 8;
#else
constexpr std::uint32_t kLanes = 4;
#endif

typedef Weight Vector __attribute__((vector_size(4 * kLanes)));
typedef Weight LooseVector __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));
typedef std::int32_t SignedVector __attribute__((vector_size(4 * kLanes)));

alignas(64) constexpr Weight kCounting[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

inline Vector load(const Weight* from) { return *reinterpret_cast<const LooseVector*>(from); }
inline void store(Weight* to, Vector v) { *reinterpret_cast<LooseVector*>(to) = v; }
inline Vector all(Weight value) { return Vector{} + value; }
inline Vector counting_from(std::uint32_t first) { return load(kCounting) + first; }
inline Vector lesser(Vector a, Vector b) { return a < b ? a : b; }

// `value` in the lanes where a < b, and kUnreachable or more in the others.
inline Vector where_below(Vector a, Vector b, Vector value) {
  return reinterpret_cast<SignedVector>(a) < reinterpret_cast<SignedVector>(b) ? value
                                                                               : all(kUnreachable);
}

inline Weight least_lane(Vector v) {
  typedef Weight Quad __attribute__((vector_size(16)));
  Quad quads[kLanes / 4];
  __builtin_memcpy(quads, &v, sizeof v);
  Quad q = quads[0];
  for (std::uint32_t i = 1; i < kLanes / 4; ++i) q = q < quads[i] ? q : quads[i];
  Quad turned = {q[2], q[3], q[0], q[1]};
  q = q < turned ? q : turned;
  return q[0] < q[1] ? q[0] : q[1];
}

inline bool any_lane(Vector v) { return least_lane(~v) != ~Weight{0}; }

// A swept row is not read again soon, so it bypasses the caches, which also spares reading it in.
inline void stream(Weight* to, Vector v) {
#if defined(__AVX512F__)
  _mm512_stream_si512(reinterpret_cast<__m512i*>(to), reinterpret_cast<__m512i>(v));
#elif defined(__AVX2__)
  _mm256_stream_si256(reinterpret_cast<__m256i*>(to), reinterpret_cast<__m256i>(v));
#else
  store(to, v);
#endif
}

void fence() {
#if defined(__AVX2__)
  _mm_sfence();
#endif
}

// Entries [first, first + kVectors * kLanes) of a row. head_row(i) is the row above shortcut i.
template <std::uint32_t kVectors, class HeadRow>
inline void min_plus(UpwardShortcuts up, std::uint32_t depth, std::uint32_t first, HeadRow head_row,
                     Vector (&best)[kVectors]) {
  for (std::uint32_t k = 0; k < kVectors; ++k) {
    best[k] = counting_from(first + k * kLanes) == depth ? all(0) : all(kUnreachable);
  }
  for (std::uint32_t i = up.count; i-- > 0 && up.depths[i] >= first;) {
    const Weight* above = head_row(i) + first;
    const Vector weight = all(up.weights[2 * i]);
    for (std::uint32_t k = 0; k < kVectors; ++k) {
      best[k] = lesser(best[k], load(above + k * kLanes) + weight);
    }
  }
}

void sweep_row(Weight* path, std::size_t stride, UpwardShortcuts up, std::uint32_t depth,
               Weight* row) {
  constexpr std::uint32_t kVectors = kLanes == 16 ? 4 : 8;
  static_assert(kTileEntries % (kVectors * kLanes) == 0);
  const std::uint32_t stored = row ? (depth / kLineEntries + 1) * kLineEntries : 0;
  Weight* own = path + depth * stride;
  for (std::uint32_t first = 0; first <= depth; first += kVectors * kLanes) {
    Vector best[kVectors];
    min_plus(up, depth, first, [&](std::uint32_t i) { return path + up.depths[i] * stride; }, best);
#pragma GCC unroll 8
    for (std::uint32_t k = 0; k < kVectors; ++k) {
      const std::uint32_t at = first + k * kLanes;
      store(own + at, best[k]);
      if (at < stored) stream(row + at, best[k]);
    }
  }
}

bool refresh_line(const Weight* const* head_rows, UpwardShortcuts up, std::uint32_t depth,
                  std::uint32_t line, Weight* row) {
  constexpr std::uint32_t kVectors = kLineEntries / kLanes;
  const std::uint32_t first = line * kLineEntries;
  Vector best[kVectors], difference{};
  min_plus(up, depth, first, [&](std::uint32_t i) { return head_rows[i]; }, best);
  for (std::uint32_t k = 0; k < kVectors; ++k) {
    difference |= best[k] ^ load(row + first + k * kLanes);
  }
  if (!any_lane(difference)) return false;
  for (std::uint32_t k = 0; k < kVectors; ++k) store(row + first + k * kLanes, best[k]);
  return true;
}

inline Vector entries(const Label& label, std::uint32_t first) {
  // Past its end the second row is replaced by the first, which avoids a branch.
  const unsigned other = first < label.second_length;
  const Vector near = load(label.rows[0] + first) + label.offsets[0];
  const Vector far = load(label.rows[other] + first) + label.offsets[other];
  return lesser(lesser(near, far), all(kUnreachable));
}

Weight meet(const Label& from, const Label& to, std::uint32_t length) {
  Vector best = all(kUnreachable);
  for (std::uint32_t first = 0; first < length; first += kLanes) {
    const Vector sums = entries(from, first) + entries(to, first);
    best = lesser(best, where_below(counting_from(first), all(length), sums));
  }
  return least_lane(best);
}

void meet_tile(const Weight* from, const Weight* tile, const std::uint32_t* lengths,
               std::uint32_t shortest, std::uint32_t longest, Weight* results) {
  constexpr std::uint32_t kVectors = kTileTargets / kLanes;
  Vector best[kVectors];
  for (Vector& lanes : best) lanes = all(kUnreachable);
  for (std::uint32_t i = 0; i < shortest; ++i, tile += kTileTargets) {
    for (std::uint32_t k = 0; k < kVectors; ++k) {
      best[k] = lesser(best[k], load(tile + k * kLanes) + from[i]);
    }
  }
  for (std::uint32_t i = shortest; i < longest; ++i, tile += kTileTargets) {
    for (std::uint32_t k = 0; k < kVectors; ++k) {
      const Vector sums = load(tile + k * kLanes) + from[i];
      best[k] = lesser(best[k], where_below(all(i), load(lengths + k * kLanes), sums));
    }
  }
  for (std::uint32_t k = 0; k < kVectors; ++k) store(results + k * kLanes, best[k]);
}

void relax_pairs(Weight* into, const Weight* from, std::uint32_t count, Weight first,
                 Weight second) {
  const Vector pairs = (counting_from(0) & 1) == 0 ? all(first) : all(second);
  std::uint32_t i = 0;
  for (; i + kLanes <= 2 * count; i += kLanes) {
    store(into + i, lesser(load(into + i), load(from + i) + pairs));
  }
#if defined(__AVX512F__)
  const auto rest = static_cast<__mmask16>((1u << (2 * count - i)) - 1);
  const auto old = reinterpret_cast<Vector>(_mm512_maskz_loadu_epi32(rest, into + i));
  const auto via = reinterpret_cast<Vector>(_mm512_maskz_loadu_epi32(rest, from + i));
  _mm512_mask_storeu_epi32(into + i, rest, reinterpret_cast<__m512i>(lesser(old, via + pairs)));
#else
  for (; i < 2 * count; ++i) {
    const Weight via = from[i] + (i % 2 ? second : first);
    into[i] = via < into[i] ? via : into[i];
  }
#endif
}

constexpr Kernels form(const char* name) {
  return {name, sweep_row, fence, refresh_line, meet, meet_tile, relax_pairs};
}

}  // namespace
}  // namespace roadtide
