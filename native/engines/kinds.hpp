// The engines, by name.
#pragma once

#include "snapshot/engine.hpp"

namespace roadtide {

struct EngineKind {
  // The fixed structure. Its array "numbers" gives the engine's number for each vertex of the
  // graph, and its value "arcs" their count.
  Arrays (*build)(const Blueprint& blueprint);
  std::shared_ptr<Engine> (*open)(Arrays structure);
};

EngineKind engine_kind(std::string_view name);

}  // namespace roadtide
