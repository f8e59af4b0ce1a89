#include "snapshot/engine.hpp"

#include <algorithm>
#include <unordered_map>

#include "base/bitset.hpp"
#include "base/weights.hpp"

namespace roadtide {

Weight Engine::route(const std::byte* state, Vertex source, Vertex target,
                     std::vector<Step>& steps) const {
  const Weight total = walk(state, source, target, steps);
  const Weight* weights = arc_weights.in(state);
  const auto free = std::ranges::count_if(steps, [&](Step s) { return weights[s.arc] == 0; });
  if (free < 2) return total;

  // From each vertex, carry on as the walk does after its last visit there.
  std::unordered_map<Vertex, std::size_t> last_exit{{source, 0}};
  for (std::size_t i = 0; i < steps.size(); ++i) last_exit[steps[i].head] = i + 1;
  std::size_t kept = 0;
  for (std::size_t i = last_exit[source]; i < steps.size(); i = last_exit[steps[i].head]) {
    steps[kept++] = steps[i];
  }
  steps.resize(kept);
  return total;
}

Window Engine::set_weights(Draft& draft, std::span<const std::int64_t> arcs,
                           std::span<const double> weights) const {
  const Editor<Weight> current = draft.edit(arc_weights);
  Window window;
  window.increases.reserve(arcs.size());
  window.decreases.reserve(arcs.size());
  Bitset seen(arc_weights.count);
  for (std::size_t i = arcs.size(); i-- > 0;) {
    const Change change{static_cast<Arc>(arcs[i]), current[arcs[i]], from_number(weights[i])};
    if (seen.contains(change.arc)) continue;
    seen.insert(change.arc);
    if (change.after == change.before) continue;
    (change.after > change.before ? window.increases : window.decreases).push_back(change);
    current[change.arc] = change.after;
    current.touch(change.arc, 1);
  }
  return window;
}

}  // namespace roadtide
