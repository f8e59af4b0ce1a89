#include "highway/engine.hpp"

#include "base/threads.hpp"
#include "base/weights.hpp"
#include "highway/maintainer.hpp"
#include "highway/query.hpp"

namespace roadtide::highway {
namespace {

Arrays with_landmarks(Arrays arrays, const Blueprint& blueprint) {
  if (blueprint.landmarks < 1 || blueprint.landmarks > kMostLandmarks) {
    throw std::invalid_argument("the number of landmarks is out of range");
  }
  arrays.put_value<Vertex>("landmarks", std::min(blueprint.landmarks, blueprint.graph.vertices));
  return arrays;
}

}  // namespace

Arrays HighwayEngine::build(const Blueprint& blueprint) {
  return with_landmarks(Links::build(blueprint), blueprint);
}

Arrays HighwayEngine::grow(const Blueprint& blueprint, const Growth& growth) const {
  return with_landmarks(labels_.links.grow(blueprint, growth), blueprint);
}

std::unique_ptr<Maintainer> HighwayEngine::maintainer() const {
  return std::make_unique<HighwayMaintainer>(labels_, arc_weights);
}

Weight HighwayEngine::distance(const std::byte* state, Vertex source, Vertex target) const {
  return Query(labels_, state).distance(source, target);
}

void HighwayEngine::distances(const std::byte* state, std::span<const Vertex> sources,
                              std::span<const Vertex> targets, double* results) const {
  Query query(labels_, state);
  for (std::size_t i = 0; i < sources.size(); ++i) {
    results[i] = to_number(query.distance(sources[i], targets[i]));
  }
}

void HighwayEngine::matrix(const std::byte* state, std::span<const Vertex> sources,
                           std::span<const Vertex> targets, double* results) const {
  const std::size_t width = targets.size();
  parallel_for(std::min(sources.size(), width), [&](std::size_t i) {
    Query query(labels_, state);
    if (sources.size() <= width) {
      query.one_to_many(kForward, sources[i], targets, results + i * width, 1);
    } else {
      query.one_to_many(kBackward, targets[i], sources, results + i, width);
    }
  });
}

Weight HighwayEngine::walk(const std::byte* state, Vertex source, Vertex target,
                           std::vector<Step>& steps) const {
  return Query(labels_, state).walk(source, target, steps);
}

}  // namespace roadtide::highway
