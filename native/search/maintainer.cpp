#include "search/maintainer.hpp"

namespace roadtide {

std::span<const Weight> SearchMaintainer::arc_weights(Draft& draft) const {
  return {draft.edit(engine_.arc_weights).data, engine_.arc_weights.count};
}

void SearchMaintainer::write_cell_weights(Draft& draft) const {
  const std::span<const Weight> weights = arc_weights(draft);
  for (const ArcSide side : kSides) {
    std::ranges::transform(engine_.graph_.sides[side].numbers,
                           draft.rewrite(engine_.cell_weights_[side]),
                           [&](Arc arc) { return arc == kNone ? kHole : weights[arc]; });
  }
}

std::string_view SearchMaintainer::update_landmarks(Draft& draft, const Window& window) const {
  const auto& landmarks = engine_.landmarks_;
  return landmarks && landmarks->update(draft, arc_weights(draft), window) ? "landmark-repair"
                                                                           : "weights-only";
}

void SearchMaintainer::compute(Draft& draft) {
  write_cell_weights(draft);
  if (engine_.euclid_) engine_.euclid_->compute(draft, arc_weights(draft));
  if (engine_.landmarks_) engine_.landmarks_->compute(draft, arc_weights(draft));
}

std::string_view SearchMaintainer::update(Draft& draft, const Window& window, std::string_view) {
  for (const ArcSide side : kSides) {
    const Editor<Weight> weights = draft.edit(engine_.cell_weights_[side]);
    window.for_each([&](const Change& change) {
      const Cell cell = engine_.graph_.sides[side].cells[change.arc];
      weights[cell] = change.after;
      weights.touch(cell, 1);
    });
  }
  if (engine_.euclid_) engine_.euclid_->update(draft, arc_weights(draft), window);
  return update_landmarks(draft, window);
}

std::string_view SearchMaintainer::carry_over(Draft& draft, const Engine& before,
                                              const std::byte* state, const Growth& growth,
                                              const Window& window) {
  write_cell_weights(draft);
  if (engine_.euclid_) engine_.euclid_->compute(draft, arc_weights(draft));
  if (engine_.landmarks_) {
    const auto& older = dynamic_cast<const SearchEngine&>(before).landmarks_.value();
    engine_.landmarks_->inherit(draft, older, state, growth);
  }
  return update_landmarks(draft, window);
}

}  // namespace roadtide
