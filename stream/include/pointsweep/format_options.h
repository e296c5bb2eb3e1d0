#pragma once

#include <string>

namespace pointsweep {

struct ReadOptions {
  std::string format;   ///< Such as "ply" or "xyz.gz". Empty: by the extension, or else by the content.
  std::string columns;  ///< For text: the columns' names, such as "x,y,z,intensity".
  std::string crs;      ///< For inputs that have none: "EPSG:25832", WKT or a PROJ string.
};

struct WriteOptions {
  std::string format;          ///< Empty: by the extension.
  bool ascii = false;          ///< Text PLY or PCD.
  bool scalar_prefix = false;  ///< Name PLY fields `scalar_*`, as CloudCompare needs.
  int color_depth = 0;         ///< 8 or 16 rescales the colours; 0 leaves them to the format.
};

}  // namespace pointsweep
