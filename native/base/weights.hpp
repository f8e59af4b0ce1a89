#pragma once

#include <algorithm>
#include <limits>

#include "base/types.hpp"

namespace roadtide {

inline Weight add(Weight a, Weight b) { return std::min(a + b, kUnreachable); }

inline double to_number(Weight weight) {
  return weight >= kUnreachable ? std::numeric_limits<double>::infinity() : weight;
}

inline Weight from_number(double number) {
  return number < kUnreachable ? static_cast<Weight>(number) : kUnreachable;
}

}  // namespace roadtide
