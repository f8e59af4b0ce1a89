// Every path of two shortcuts that a third one stands for, listed ahead of time in the form that
// the vector kernel takes, so that computing weights needs no look-ups and hardly any branches.
#pragma once

#include "base/kernels.hpp"
#include "shortcuts/hierarchy.hpp"

namespace roadtide {

class Triangles {
 public:
  explicit Triangles(const Hierarchy& tree);

  // Computes the upward shortcuts of v. Those of all its descendants must be current.
  void compute(Vertex v, const Weight* arcs, WeightPair* weights) const {
    const Shortcut first = tree_.up_first[v];
    kernels().relax_fans(reinterpret_cast<Weight*>(weights), first, tree_.up_degree(v),
                         fans_.data(), fan_first_.data() + first_group_[v]);
    for (const ArcEntry entry : tree_.arcs(v)) {
      Weight& weight = weights[first + entry.lane / 2][entry.lane % 2];
      weight = std::min(weight, arcs[entry.arc]);
    }
  }

 private:
  const Hierarchy& tree_;
  std::vector<std::uint32_t> first_group_;  // by vertex
  std::vector<std::uint32_t> fan_first_;    // by group
  std::vector<Fan> fans_;
};

}  // namespace roadtide
