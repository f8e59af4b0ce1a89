#include "stl/maintainer.hpp"

#include "base/threads.hpp"
#include "stl/fringe.hpp"
#include "stl/label_search.hpp"
#include "stl/pareto_search.hpp"

namespace roadtide {

struct StlMaintainer::Searches {
  Searches(const Labelling& labels, const Weight* arcs, const WeightPair* shortcuts)
      : core(labels.tree, arcs, shortcuts),
        spaces{{labels, core.oriented[kUp]}, {labels, core.oriented[kDown]}},
        pareto{{spaces[kUp], labels.tree.core}, {spaces[kDown], labels.tree.core}} {}

  CoreGraph core;
  SearchSpace spaces[2];
  ParetoSearch pareto[2];
};

StlMaintainer::StlMaintainer(const Labelling& labels, Region<Weight> arcs)
    : labels_(labels),
      arcs_(arcs),
      customizer_(labels.tree, arcs, labels.shortcuts),
      sweep_(labels) {}

StlMaintainer::~StlMaintainer() = default;

void StlMaintainer::compute(Draft& draft) {
  searches_.reset();
  customizer_.compute(draft);
  compute_anchor_distances(labels_, draft);
  sweep_.compute(draft);
}

std::string_view StlMaintainer::update(Draft& draft, const Window& window,
                                       std::string_view strategy) {
  const bool searches = strategy == "label-search" || strategy == "pareto-search";
  if (window.size() > 0 && searches) {
    search(draft, window, strategy == "pareto-search");
  } else if (window.size() > 0) {
    // The sweep is the fastest at every size, so "auto" chooses only between its two forms.
    sweep(draft, window, choice_named(strategy));
  }
  return searches ? strategy : "sweep";
}

void StlMaintainer::sweep(Draft& draft, const Window& window, Choice choice) {
  searches_.reset();
  if (customizer_.update(draft, window, choice)) {
    update_anchor_distances(labels_, draft, customizer_.changes());
    sweep_.update(draft, customizer_.changes(), choice);
  } else {
    compute_anchor_distances(labels_, draft);
    sweep_.compute(draft);
  }
}

// The searches start from the links' weights before the window.
void StlMaintainer::prepare_searches(Draft& draft, const Window& window) {
  const Weight* current = draft.edit(arcs_).data;
  std::vector<Weight> before(current, current + arcs_.count);
  window.for_each([&](const Change& change) { before[change.arc] = change.before; });
  searches_ =
      std::make_unique<Searches>(labels_, before.data(), draft.edit(labels_.shortcuts).data);
}

void StlMaintainer::search(Draft& draft, const Window& window, bool pareto) {
  const Hierarchy& tree = labels_.tree;
  if (!searches_) prepare_searches(draft, window);
  customizer_.update(draft, window, Choice::kIncremental);
  update_anchor_distances(labels_, draft, customizer_.changes());

  std::vector<Vertex> ends;
  window.for_each(
      [&](const Change& change) { ends.push_back(customizer_.deeper_end(change.arc)); });
  for (const ShortcutChange& change : customizer_.changes()) {
    if (change.vertex >= tree.core) ends.push_back(tree.parent(change.vertex));
  }
  std::erase_if(ends, [&](Vertex v) { return v >= tree.core; });
  std::ranges::sort(ends);
  ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
  const auto windows =
      searches_->core.changes(ends, draft.edit(arcs_).data, draft.edit(labels_.shortcuts).data);

  parallel_for(2, [&](std::size_t way) {
    const Editor<Weight> rows = draft.edit(labels_.rows[way]);
    SearchSpace& space = searches_->spaces[way];
    space.begin(rows.data);
    if (pareto) {
      searches_->pareto[way].apply(windows[way]);
    } else {
      label_search(space, windows[way]);
    }
    space.finish(rows);
  });
}

}  // namespace roadtide
