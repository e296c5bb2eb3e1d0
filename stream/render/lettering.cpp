#include "stream/render/lettering.h"

#include <array>

namespace pointsweep::render {
namespace {

// The characters from ' ' to '~' as pen strokes, with spaces between them. A stroke is a row of points
// "xy": x runs from 0 to 4; y is 0 for descenders, 2 on the baseline, 7 atop an x and 9 atop a capital.
// clang-format off
constexpr std::array<std::string_view, 95> glyphs{
    "", "2925 2222", "1917 3937", "1813 3833 0747 0444", "4818071635443303 2922",
    "0349 0818 3343", "42171829383704122244", "2927", "39282332", "19282312",
    "2824 0745 0547", "2723 0545", "232211", "0545", "2222", "0249",
    "120308193948433212 1437", "072922 0242", "0819394846030242", "08193948473626 364543321203",
    "32390444", "4909063645433202", "39290703123243453606", "09494812",
    "16070819394847361605031232434536", "12224448391908061545", "2626 2323", "2626 232211",
    "470543", "0646 0444", "074503", "08193948472524 2222", "4212030819394844242646",
    "022942 1434", "02093948473606 3645433202", "4839190803123243", "02092947442202", "49090242 0636",
    "490902 0636", "483919080312324345 2545", "0902 4942 0646", "1939 2922 1232", "4943321203",
    "0902 4905 1642", "090242", "0209254942", "02094249", "120308193948433212",
    "02093948463505", "120308193948433212 2441", "02093948463505 2542", "483919080716364543321203",
    "0949 2922", "090312324349", "092249", "0912263249", "0942 4902", "092549 2522", "09490242",
    "39191232", "0942", "19393212", "072947", "0141", "1928",
    "17374642 451504031242", "0902 073746433202", "471706031242", "4942 471706031242",
    "421203061737464505", "49291812 0737", "47413010 471706041343", "0902 07374642", "172722 1232 2929",
    "2737312010 3939", "0902 4704 1542", "1929233242", "0207374642 2722", "0207374642",
    "120306173746433212", "00073746433202", "40471706031242", "0702 05273746", "471706153544433202",
    "19132242 0747", "0703124247", "072247", "0712253247", "0742 4702", "0722 47221000", "07470242",
    "39282615242332", "2921", "19282635242312", "05163445"};
// clang-format on

constexpr float unit = 1.5F;

void draw_line(Image& image, const Vec3f& from, const Vec3f& to, const Color& color) {
  const Vec3f along = to - from;
  const auto [left, right] = std::minmax(from.x, to.x);
  const auto [top, bottom] = std::minmax(from.y, to.y);
  for (int y = static_cast<int>(top) - 1; y <= static_cast<int>(bottom) + 1; ++y) {
    for (int x = static_cast<int>(left) - 1; x <= static_cast<int>(right) + 1; ++x) {
      const Vec3f offset = Vec3f{static_cast<float>(x), static_cast<float>(y), 0} - from;
      const float share = std::clamp(dot(offset, along) / std::max(dot(along, along), 1e-6F), 0.0F, 1.0F);
      const float reach = from == to ? 1.6F : 1.1F;
      image.blend(x, y, color, std::clamp(reach - norm(offset - along * share), 0.0F, 1.0F));
    }
  }
}

}  // namespace

void write_text(Image& image, int left, int baseline, std::string_view text, const Color& color) {
  for (const char c : text) {
    const std::string_view strokes = glyphs[(c < ' ' || c > '~' ? '?' : c) - ' '];
    const auto point = [&](std::size_t at) {
      return Vec3f{static_cast<float>(left) + unit * static_cast<float>(strokes[at] - '0'),
                   static_cast<float>(baseline) - unit * static_cast<float>(strokes[at + 1] - '2'), 0};
    };
    for (std::size_t at = 0; at + 3 < strokes.size();) {
      if (strokes[at + 2] == ' ') {
        at += 3;
      } else {
        draw_line(image, point(at), point(at + 2), color);
        at += 2;
      }
    }
    left += letter_width;
  }
}

}  // namespace pointsweep::render
