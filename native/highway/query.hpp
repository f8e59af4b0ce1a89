// A shortest walk either meets a landmark, and then the labels give its weight, or it does not, and
// then a search of the graph without landmarks finds it. The first bounds the second.
//
// Whatever the state holds, a search only follows the fixed lists, with sums that cannot wrap.
#pragma once

#include "highway/labelling.hpp"
#include "snapshot/engine.hpp"

namespace roadtide::highway {

// Uses its thread's scratch space, so a thread has one at a time.
class Query {
 public:
  Query(const Labelling& labels, const std::byte* state);

  Weight distance(Vertex source, Vertex target);
  Weight walk(Vertex source, Vertex target, std::vector<Step>& steps);

  // From `origin` to each of `others`, or backward from each to it. Results lie `stride` apart.
  void one_to_many(Way way, Vertex origin, std::span<const Vertex> others, double* results,
                   std::size_t stride);

 private:
  struct Scratch;

  // The best walk so far: through `landmark`, or else over the arc between `ends`.
  struct Best {
    Weight weight;
    Vertex landmark;
    std::array<Vertex, 2> ends;  // by way: where the search from that side stands
  };

  Best through_landmarks(Vertex source, Vertex target) const;
  template <bool kTrace>
  void search_between(Vertex source, Vertex target, Best& best);
  void search_from(Way way, Vertex origin, std::span<const Vertex> others,
                   std::span<Weight> weights);
  bool search_for_landmark(Way way, Vertex origin, Vertex landmark);
  void append_trace(Way way, Vertex origin, Vertex end, std::vector<Step>& steps) const;

  const Labelling& labels_;
  const std::byte* state_;
  Scratch& scratch_;
  std::size_t work_ = 0;  // links and cells read
};

}  // namespace roadtide::highway
