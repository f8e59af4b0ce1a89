#include "ch/climb.hpp"

#include "base/kernels.hpp"
#include "base/weights.hpp"

namespace roadtide {
namespace {

constexpr WeightPair kNeither{{kUnreachable, kUnreachable}};

// The two searches of a query share one array by depth: the source's in the lanes kUp, and the
// target's in the lanes kDown.
class Search {
 public:
  static Search& of_this_thread() {
    thread_local Search search;
    return search;
  }

  void start(const Hierarchy& tree, const WeightPair* weights, Vertex source, Vertex target) {
    tree_ = &tree;
    weights_ = weights;
    if (by_depth.size() < tree.height) {
      by_depth.resize(tree.height);
      open_.resize(tree.height / kSparePairs + 2);
    }
    std::fill_n(by_depth.begin(), std::max(tree.depth[source], tree.depth[target]) + 1, kNeither);
    by_depth[tree.depth[source]][kUp] = by_depth[tree.depth[target]][kDown] = 0;
    for (std::vector<Run>& runs : planned) runs.clear();
  }

  // Listing the runs before relaxing any lets their cache misses overlap.
  void plan(unsigned list, Run run) {
    const Shortcut first = tree_->up_first[run.start];
    __builtin_prefetch(tree_->up_depth.data() + first);
    __builtin_prefetch(weights_ + first);
    planned[list].push_back(run);
  }

  // Relaxes in the lanes of kWays. Returns false, and does not, if all that is open has reached
  // `bound`: then so has all that is above.
  template <Direction... kWays>
  bool relax(Run run, Weight bound = kNone) {
    const Shortcut first = tree_->up_first[run.start];
    const std::uint32_t degree = tree_->up_degree(run.start);
    const Depth* depths = tree_->up_depth.data() + first;
    WeightPair* const found = by_depth.data();
    const WeightPair here = found[tree_->depth[run.start]];
    if (run.length == 1 && bound == kNone) {
      for (std::uint32_t i = 0; i < degree; ++i) {
        WeightPair& there = found[depths[i]];
        ((there[kWays] = std::min(there[kWays], here[kWays] + weights_[first + i][kWays])), ...);
      }
      return true;
    }
    WeightPair* const open = reinterpret_cast<WeightPair*>(open_.data());
    for (std::uint32_t i = 0; i < degree; ++i) open[i] = found[depths[i]];
    open[degree] = here;
    const auto done = [&](WeightPair pair) { return std::min(pair[kUp], pair[kDown]) >= bound; };
    if (std::all_of(open, open + degree + 1, done)) return false;
    kernels().relax_run(reinterpret_cast<Weight*>(open),
                        reinterpret_cast<const Weight*>(weights_ + first), degree, run.length);
    for (std::uint32_t i = 0; i < degree; ++i) ((found[depths[i]][kWays] = open[i][kWays]), ...);
    return true;
  }

  // Appends the hops from the common ancestor `top` down to the start of one search.
  void trace(Vertex top, Direction way, std::vector<Hop>& hops) const {
    const Hierarchy& tree = *tree_;
    for (const unsigned list : {kShared, unsigned{way}}) {
      for (auto run = planned[list].rbegin(); run != planned[list].rend(); ++run) {
        for (Vertex v = std::max(run->start - run->length + 1, top + 1); v <= run->start; ++v) {
          const Weight here = by_depth[tree.depth[v]][way], there = by_depth[tree.depth[top]][way];
          if (here > there) continue;
          const auto depths = tree.up_depth.subspan(tree.up_first[v], tree.up_degree(v));
          const auto place = std::ranges::lower_bound(depths, tree.depth[top]);
          if (place == depths.end() || *place != tree.depth[top]) continue;
          const Shortcut s = tree.up_first[v] + (place - depths.begin());
          if (here + weights_[s][way] != there) continue;
          hops.push_back({v, s, way});
          top = v;
        }
      }
    }
  }

  static constexpr unsigned kShared = 2;

  std::vector<WeightPair> by_depth;
  std::array<std::vector<Run>, 3> planned;  // by Direction, and then those that both share

 private:
  struct alignas(64) Line {
    WeightPair pairs[kSparePairs];
  };

  const Hierarchy* tree_ = nullptr;
  const WeightPair* weights_ = nullptr;
  std::vector<Line> open_;
};

}  // namespace

void Runs::build(Arrays& arrays) {
  const Hierarchy tree(arrays);
  std::vector<Depth> length(tree.vertices());
  std::vector<Vertex> above(tree.vertices());
  for (Vertex v = 0; v < tree.vertices(); ++v) {
    const bool goes_on =
        v > 0 && tree.parent(v) == v - 1 && tree.up_degree(v) == tree.up_degree(v - 1) + 1;
    length[v] = goes_on ? length[v - 1] + 1 : 1;
    above[v] = goes_on ? above[v - 1] : tree.parent(v);
  }
  arrays.put("run_length", std::move(length));
  arrays.put("run_above", std::move(above));
}

Runs::Runs(const Arrays& arrays)
    : tree(arrays),
      length(arrays.get<Depth>("run_length")),
      above(arrays.get<Vertex>("run_above")) {}

Vertex Runs::common_ancestor(Vertex a, Vertex b) const {
  while (a != b) {
    if (a < b) std::swap(a, b);
    if (a == kNone) break;
    pass(a, b);
  }
  return a;
}

Weight search_runs(const Runs& runs, const WeightPair* weights, Vertex source, Vertex target,
                   std::vector<Hop>* hops) {
  Search& search = Search::of_this_thread();
  search.start(runs.tree, weights, source, target);
  Vertex s = source, t = target;
  while (s != t) {
    if (std::max(s, t) == kNone) return kUnreachable;
    s > t ? search.plan(kUp, runs.pass(s, t)) : search.plan(kDown, runs.pass(t, s));
  }
  while (s != kNone) search.plan(Search::kShared, runs.pass(s));

  for (const Run run : search.planned[kUp]) search.relax<kUp>(run);
  for (const Run run : search.planned[kDown]) search.relax<kDown>(run);
  Weight best = kUnreachable;
  Vertex top = kNone;
  for (const Run run : search.planned[Search::kShared]) {
    if (!search.relax<kUp, kDown>(run, best)) break;
    const WeightPair* found = search.by_depth.data() + runs.tree.depth[run.start];
    for (std::uint32_t i = 0; i < run.length; ++i) {
      const Weight through = (*(found - i))[kUp] + (*(found - i))[kDown];
      top = through < best ? run.start - i : top;
      best = std::min(best, through);
    }
  }
  if (hops && top != kNone) {
    const std::size_t begin = hops->size();
    search.trace(top, kUp, *hops);
    std::reverse(hops->begin() + begin, hops->end());
    search.trace(top, kDown, *hops);
  }
  return best;
}

const WeightPair* climb(const Runs& runs, const WeightPair* weights, Vertex v) {
  Search& search = Search::of_this_thread();
  search.start(runs.tree, weights, v, v);
  while (v != kNone) search.plan(Search::kShared, runs.pass(v));
  for (const Run run : search.planned[Search::kShared]) search.relax<kUp, kDown>(run);
  return search.by_depth.data();
}

}  // namespace roadtide
