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

inline bool any_lane(Vector v) {
#if defined(__AVX512F__)
  return _mm512_test_epi32_mask(reinterpret_cast<__m512i>(v), reinterpret_cast<__m512i>(v));
#elif defined(__AVX2__)
  return !_mm256_testz_si256(reinterpret_cast<__m256i>(v), reinterpret_cast<__m256i>(v));
#else
  return v[0] | v[1] | v[2] | v[3];
#endif
}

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

// A fan's stem is taken the other way from the shortcuts that follow it.
inline std::uint64_t stem_reversed(const Weight* pairs, Fan fan) {
  std::uint64_t both;
  __builtin_memcpy(&both, pairs + 2 * (fan.first + fan.stem), sizeof both);
  return both << 32 | both >> 32;
}

#if defined(__AVX512F__)

inline void relax_group(Weight* own, std::uint32_t count, const Weight* pairs, const Fan* fan,
                        const Fan* end) {
  const auto none = reinterpret_cast<__m512i>(all(kUnreachable));
  Vector best = all(kUnreachable);
  for (; fan != end; ++fan) {
    const __m512i ups = _mm512_mask_expandloadu_epi64(none, fan->places, pairs + 2 * fan->first);
    const __m512i stem = _mm512_set1_epi64(stem_reversed(pairs, *fan));
    best = lesser(best, reinterpret_cast<Vector>(ups) + reinterpret_cast<Vector>(stem));
  }
  _mm512_mask_storeu_epi64(own, (1u << count) - 1, reinterpret_cast<__m512i>(best));
}

#elif defined(__AVX2__)

// For each set of four places: which lanes to load, where they go, and which stay unreachable.
struct Spreads {
  alignas(32) Weight loaded[16][8], source[16][8], absent[16][8];
};

constexpr Spreads kSpreads = [] {
  Spreads spreads{};
  for (unsigned places = 0; places < 16; ++places) {
    for (unsigned lane = 0, next = 0; lane < 8; ++lane) {
      const bool present = places >> lane / 2 & 1;
      spreads.absent[places][lane] = present ? 0 : kUnreachable;
      if (present) spreads.loaded[places][spreads.source[places][lane] = next++] = ~Weight{0};
    }
  }
  return spreads;
}();

inline __m256i raw(Vector v) { return reinterpret_cast<__m256i>(v); }

inline Vector spread(const Weight* from, unsigned places) {
  const __m256i packed =
      _mm256_maskload_epi32(reinterpret_cast<const int*>(from), raw(load(kSpreads.loaded[places])));
  const __m256i placed = _mm256_permutevar8x32_epi32(packed, raw(load(kSpreads.source[places])));
  return reinterpret_cast<Vector>(placed) | load(kSpreads.absent[places]);
}

inline void relax_group(Weight* own, std::uint32_t count, const Weight* pairs, const Fan* fan,
                        const Fan* end) {
  Vector low = all(kUnreachable), high = low;
  for (; fan != end; ++fan) {
    const auto stem = reinterpret_cast<Vector>(_mm256_set1_epi64x(stem_reversed(pairs, *fan)));
    const Weight* ups = pairs + 2 * fan->first;
    const unsigned lower = fan->places & 15;
    low = lesser(low, spread(ups, lower) + stem);
    high = lesser(high, spread(ups + 2 * __builtin_popcount(lower), fan->places >> 4) + stem);
  }
  const unsigned used = (1u << count) - 1;
  auto* lanes = reinterpret_cast<int*>(own);
  _mm256_maskstore_epi32(lanes, raw(load(kSpreads.loaded[used & 15])), raw(low));
  _mm256_maskstore_epi32(lanes + 8, raw(load(kSpreads.loaded[used >> 4])), raw(high));
}

#else

inline void relax_group(Weight* own, std::uint32_t count, const Weight* pairs, const Fan* fan,
                        const Fan* end) {
  for (std::uint32_t i = 0; i < 2 * count; ++i) own[i] = kUnreachable;
  for (; fan != end; ++fan) {
    const std::uint64_t stem = stem_reversed(pairs, *fan);
    const Weight* ups = pairs + 2 * fan->first;
    for (unsigned places = fan->places; places; places &= places - 1, ups += 2) {
      Weight* pair = own + 2 * __builtin_ctz(places);
      const Weight up = ups[0] + static_cast<Weight>(stem), down = ups[1] + (stem >> 32);
      pair[0] = up < pair[0] ? up : pair[0];
      pair[1] = down < pair[1] ? down : pair[1];
    }
  }
}

#endif

void relax_fans(Weight* pairs, std::uint32_t first, std::uint32_t count, const Fan* fans,
                const std::uint32_t* fan_first) {
  for (std::uint32_t done = 0; done < count; done += kGroupShortcuts, ++fan_first) {
    const std::uint32_t size = count - done < kGroupShortcuts ? count - done : kGroupShortcuts;
    relax_group(pairs + 2 * (first + done), size, pairs, fans + fan_first[0], fans + fan_first[1]);
  }
}

void relax_run(Weight* open, const Weight* pairs, std::uint32_t degree, std::uint32_t length) {
  typedef std::uint64_t PairVector __attribute__((vector_size(4 * kLanes)));
  for (std::uint32_t entries = 2 * degree;; entries -= 2, pairs -= entries) {
    std::uint64_t both;
    __builtin_memcpy(&both, open + entries, sizeof both);
    const auto here = reinterpret_cast<Vector>(PairVector{} + both);
    // The last vector goes first, since it holds the distances that the next vertex waits for.
    std::uint32_t at = entries / kLanes * kLanes;
    const Vector last = where_below(counting_from(at), all(entries), load(pairs + at) + here);
    store(open + at, lesser(load(open + at), last));
    while (at > 0) {
      at -= kLanes;
      store(open + at, lesser(load(open + at), load(pairs + at) + here));
    }
    if (--length == 0) return;
  }
}

constexpr Kernels form(const char* name) {
  return {name, sweep_row, fence, refresh_line, meet, meet_tile, relax_fans, relax_run};
}

}  // namespace
}  // namespace roadtide
