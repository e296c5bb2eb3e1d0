#include "stream/render/class_colors.h"

#include <array>
#include <cmath>
#include <numbers>

namespace pointsweep::render {
namespace {

constexpr std::array<Color, 23> standard{{
    {140, 148, 165},  // never classified
    {205, 205, 200},  // unclassified
    {182, 134, 84},   // ground
    {186, 226, 120},  // low vegetation
    {104, 200, 88},   // medium vegetation
    {40, 146, 72},    // high vegetation
    {232, 84, 60},    // building
    {255, 48, 220},   // low noise
    {255, 168, 40},   // key point
    {56, 136, 250},   // water
    {140, 84, 200},   // rail
    {92, 92, 100},    // road
    {240, 216, 160},  // overlap
    {190, 180, 30},   // guard wire
    {255, 240, 56},   // conductor
    {80, 230, 240},   // transmission tower
    {24, 160, 170},   // insulator
    {150, 170, 255},  // bridge deck
    {255, 150, 200},  // high noise
    {160, 60, 90},    // overhead structure
    {120, 84, 44},    // ignored ground
    {255, 255, 255},  // snow
    {70, 70, 170},    // temporal exclusion
}};

constexpr std::array<Color, 8> labels{{{205, 205, 200},
                                       {240, 72, 60},
                                       {56, 136, 250},
                                       {255, 216, 56},
                                       {64, 184, 96},
                                       {170, 100, 230},
                                       {80, 230, 240},
                                       {255, 150, 200}}};

/// Hues a golden angle apart, so that near numbers differ most, in three strengths.
Color further_color(std::uint8_t number) {
  constexpr double third = 2 * std::numbers::pi / 3;
  const double hue = number * std::numbers::pi * (3 - std::sqrt(5.0));
  const double grey = 130 + 25 * (number % 3);
  return narrow(Vec3{grey, grey, grey} +
                Vec3{std::cos(hue), std::cos(hue - third), std::cos(hue + third)} * 70);
}

}  // namespace

Color class_color(std::uint8_t number) {
  return number < standard.size() ? standard[number] : further_color(number);
}

Color label_color(std::uint8_t value) {
  return value < labels.size() ? labels[value] : further_color(value);
}

}  // namespace pointsweep::render
