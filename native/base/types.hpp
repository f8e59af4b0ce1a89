#pragma once

#include <cstddef>
#include <cstdint>

namespace roadtide {

using NodeId = std::int64_t;   // the user's name for a node
using Vertex = std::uint32_t;  // an engine's number for it
using Arc = std::uint32_t;     // an arc's place in the network's arrays
using Weight = std::uint32_t;
using Depth = std::uint16_t;  // in the tree; a root has 0

inline constexpr std::uint32_t kNone = UINT32_MAX;

// No stored weight exceeds this, so the sum of two never wraps.
inline constexpr Weight kUnreachable = 0x7fffffff;

// Label rows start on a cache line, and are padded to whole lines with kUnreachable.
inline constexpr std::uint32_t kLineEntries = 16;

// The upward direction of a shortcut leads from its deeper end to the other.
enum Direction : unsigned { kUp = 0, kDown = 1 };

}  // namespace roadtide
