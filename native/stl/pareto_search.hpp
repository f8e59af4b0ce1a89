// Pareto Search: one search for each changed link, which serves all depths. A path that stays deep
// counts for more depths than one that climbs, so a vertex is visited again by a longer path only
// for depths that no shorter one was deep enough for.
#pragma once

#include "stl/search_space.hpp"

namespace roadtide {

class alignas(128) ParetoSearch {
 public:
  ParetoSearch(SearchSpace& space, Vertex vertices) : space_(space), handled_(vertices) {}

  void apply(const CoreWindow& window);

 private:
  // A path from the changed link's tail, through that link, that matters for depths first..last.
  struct Path {
    Weight length;
    Vertex end;
    Depth first, last;

    // Of equally long paths the one for shallower depths must come first, since the other would
    // mark those depths as handled.
    bool operator>(const Path& other) const {
      return length != other.length ? length > other.length : first > other.first;
    }
  };

  // Calls visit(v, i, weight through the link), which returns whether that entry is affected.
  template <class Visit>
  void search(const LinkChange& change, Weight weight, Visit visit);
  void increase(const LinkChange& change);
  void decrease(const LinkChange& change);

  SearchSpace& space_;
  std::vector<Depth> handled_;  // by vertex: how many depths, from 0, a path has covered
  std::vector<Vertex> reached_;
  std::vector<Path> affected_;
  std::vector<Weight> tail_row_;
  std::priority_queue<Path, std::vector<Path>, std::greater<>> queue_;
};

}  // namespace roadtide
