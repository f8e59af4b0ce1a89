// An engine whose paths are made of shortcuts.
#pragma once

#include "shortcuts/paths.hpp"
#include "snapshot/engine.hpp"

namespace roadtide {

class ShortcutEngine : public Engine {
 public:
  using Engine::Engine;

  // Fills `hops` with a shortest path, and returns its weight.
  virtual Weight find_hops(const std::byte* state, Vertex source, Vertex target,
                           std::vector<Hop>& hops) const = 0;

  virtual Shortcuts shortcuts(const std::byte* state) const = 0;

  Weight walk(const std::byte* state, Vertex source, Vertex target,
              std::vector<Step>& steps) const final {
    std::vector<Hop> hops;
    const Weight total = find_hops(state, source, target, hops);
    unpack(shortcuts(state), hops, steps);
    return total;
  }
};

}  // namespace roadtide
