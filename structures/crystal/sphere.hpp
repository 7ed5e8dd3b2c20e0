#pragma once

#include <numbers>

namespace bornfit {

constexpr double sphere_volume(double radius) {
  return 4 * std::numbers::pi / 3 * radius * radius * radius;
}

}  // namespace bornfit
