#include "engines/kinds.hpp"

#include "ch/engine.hpp"
#include "highway/engine.hpp"
#include "search/engine.hpp"
#include "stl/engine.hpp"

namespace roadtide {
namespace {

template <class Kind>
constexpr EngineKind kind_of{Kind::build, [](Arrays structure) -> std::shared_ptr<Engine> {
                               return std::make_shared<Kind>(std::move(structure));
                             }};

}  // namespace

EngineKind engine_kind(std::string_view name) {
  if (name == "stl") return kind_of<StlEngine>;
  if (name == "ch") return kind_of<ChEngine>;
  if (name == "highway") return kind_of<highway::HighwayEngine>;
  if (name == "search") return kind_of<SearchEngine>;
  throw std::invalid_argument("there is no such engine");
}

}  // namespace roadtide
