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

// A vertex's upward shortcuts are computed in groups of this many.
inline constexpr std::uint32_t kGroupShortcuts = 8;

// The paths from a vertex down one shortcut, and then up to ends of the shortcuts of one group.
struct Fan {
  std::uint32_t first;   // the ways up are consecutive shortcuts, from this one
  std::uint16_t stem;    // the way down is this many shortcuts after `first`
  std::uint16_t places;  // a bit for each shortcut of the group whose end is reached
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

  // Sets shortcuts [first, first + count) to the least of their fans. `pairs` holds each shortcut's
  // two weights. Group g of the range has fans[fan_first[g]] up to fans[fan_first[g + 1]].
  void (*relax_fans)(Weight* pairs, std::uint32_t first, std::uint32_t count, const Fan* fans,
                     const std::uint32_t* fan_first);

  // Relaxes, in both directions, the upward shortcuts of `length` vertices. The first has `degree`
  // of them, from `pairs` on; each next one has one fewer, just before. `open` holds two distances
  // for each end of the first one's, and then for itself. Both arrays need a line to spare.
  void (*relax_run)(Weight* open, const Weight* pairs, std::uint32_t degree, std::uint32_t length);
};

extern const Kernels kPortableKernels, kAvx2Kernels, kAvx512Kernels;

const Kernels& kernels();

// The forms that this processor runs, fastest first, and then null.
const Kernels* const* supported_kernels();
void use_kernels(const Kernels& form);

}  // namespace roadtide
