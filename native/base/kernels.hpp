// The min-plus inner loops. They are written once, in kernels_form.hpp, compiled for each vector
// width, and chosen at run time.
#pragma once

#include "base/types.hpp"

namespace roadtide {

// The sweep works on this many entries of a row at once.
inline constexpr std::uint32_t kTileEntries = 64;

// A matrix works on this many targets at once.
inline constexpr std::uint32_t kTileTargets = 32;

// The upward shortcuts of one vertex, shallowest first, in one direction.
struct UpwardShortcuts {
  const Depth* depths;
  const Weight* weights;  // every second value: the two directions are interleaved
  std::uint32_t count;
};

// A vertex's label, which is the element-wise minimum of at most two rows, each plus an offset.
struct Label {
  const Weight* rows[2];
  Weight offsets[2];
  std::uint32_t second_length;  // the first row is the longer
};

struct Kernels {
  const char* name;

  // Computes the row of a vertex at `depth` from its ancestors' rows, which `path` holds by depth,
  // `stride` apart and padded to whole tiles. Stores it there too, and in `row` unless that is
  // null. Call fence() before another thread reads `row`.
  void (*sweep_row)(Weight* path, std::size_t stride, UpwardShortcuts up, std::uint32_t depth,
                    Weight* row);
  void (*fence)();

  // Recomputes one line of `row` from the rows of the shortcuts' heads. Returns whether it changed.
  bool (*refresh_line)(const Weight* const* head_rows, UpwardShortcuts up, std::uint32_t depth,
                       std::uint32_t line, Weight* row);

  // The least from[i] + to[i] for i below `length`.
  Weight (*meet)(const Label& from, const Label& to, std::uint32_t length);

  // The same for kTileTargets targets, whose labels `tile` holds entry by entry.
  void (*meet_tile)(const Weight* from, const Weight* tile, const std::uint32_t* lengths,
                    std::uint32_t shortest, std::uint32_t longest, Weight* results);

  // For `count` pairs: into[i] = min(into[i], from[i] + {first, second}).
  void (*relax_pairs)(Weight* into, const Weight* from, std::uint32_t count, Weight first,
                      Weight second);
};

extern const Kernels kPortableKernels, kAvx2Kernels, kAvx512Kernels;

const Kernels& kernels();

// The forms that this processor runs, fastest first, and then null.
const Kernels* const* supported_kernels();
void use_kernels(const Kernels& form);

}  // namespace roadtide
