#include "stream/arrays/kept_header.h"

#include <nlohmann/json.hpp>
#include <utility>

#include "pointsweep/error.h"
#include "stream/formats/common/mesh.h"
#include "stream/formats/las/outline.h"
#include "stream/formats/pcd/pcd.h"
#include "stream/formats/ply/ply.h"

// The bytes are CBOR, whose strings nlohmann-json takes and gives as they are, UTF-8 or not.

namespace pointsweep {
namespace {

using Cbor = nlohmann::json;

constexpr int header_format = 1;

/// Details that no writer understands, so that only their loss can be told.
struct DescribedDetails final : FormatDetails {
  std::string describe() const override { return words; }

  std::string words;
};

ScalarType unpack_type(const Cbor& packed) {
  if (packed.get<unsigned>() > static_cast<unsigned>(ScalarType::float64))
    throw UsageError("the header of the arrays is damaged; read them again");
  return packed.get<ScalarType>();
}

Cbor pack_fields(std::span<const Field> fields) {
  Cbor packed = Cbor::array();
  for (const Field& field : fields) packed.push_back({field.name, field.type, field.scale, field.offset});
  return packed;
}

Field unpack_field(const Cbor& packed) {
  return {packed.at(0), unpack_type(packed.at(1)), packed.at(2), packed.at(3)};
}

Cbor pack_details(const FormatDetails& details) {
  if (const auto* of_las = dynamic_cast<const las::Details*>(&details))
    return Cbor::array({"las", las::outline_of(*of_las)});
  if (const auto* of_ply = dynamic_cast<const ply::Details*>(&details))
    return Cbor::array({"ply", of_ply->spellings, of_ply->has_64_bit_types});
  if (const auto* of_pcd = dynamic_cast<const pcd::Details*>(&details))
    return Cbor::array({"pcd", of_pcd->orientation, of_pcd->counts});
  return Cbor::array({"other", details.describe()});
}

std::shared_ptr<const FormatDetails> unpack_details(const Cbor& packed, Runtime& runtime) {
  if (packed.at(0) == "las") return las::details_of(packed.at(1).get_ref<const std::string&>(), runtime);
  if (packed.at(0) == "ply") {
    auto details = std::make_shared<ply::Details>();
    packed.at(1).get_to(details->spellings);
    packed.at(2).get_to(details->has_64_bit_types);
    return details;
  }
  if (packed.at(0) == "pcd") {
    auto details = std::make_shared<pcd::Details>();
    packed.at(1).get_to(details->orientation);
    packed.at(2).get_to(details->counts);
    return details;
  }
  auto details = std::make_shared<DescribedDetails>();
  packed.at(1).get_to(details->words);
  return details;
}

Cbor pack_mesh(const Mesh& mesh) {
  Cbor elements = Cbor::array();
  for (const Element& element : mesh.elements) {
    Cbor properties = Cbor::array();
    for (const Property& property : element.properties)
      properties.push_back(
          {property.name, property.type, property.length_type ? Cbor(*property.length_type) : Cbor()});
    elements.push_back({element.noun, element.count, std::move(properties), element.name});
  }
  std::string records;
  for (ByteSpool::Cursor from(mesh.records); from.left() > 0;)
    records += text_of(from.take(std::min(from.left(), 64 * kibibyte)));
  return Cbor::array({std::move(elements), std::move(records), mesh.unread});
}

std::shared_ptr<const Mesh> unpack_mesh(const Cbor& packed, Runtime& runtime) {
  auto mesh = std::make_shared<Mesh>(runtime);
  for (const Cbor& element : packed.at(0)) {
    std::vector<Property> properties;
    for (const Cbor& property : element.at(2)) {
      properties.push_back({property.at(0), unpack_type(property.at(1))});
      if (!property.at(2).is_null()) properties.back().length_type = unpack_type(property.at(2));
    }
    mesh->elements.push_back({element.at(0), element.at(1), std::move(properties), element.at(3)});
  }
  mesh->records.append(std::as_bytes(std::span(packed.at(1).get_ref<const std::string&>())));
  mesh->records.flush();
  packed.at(2).get_to(mesh->unread);
  return mesh;
}

}  // namespace

std::string KeptHeader::pack() const {
  Cbor packed{{"format", header_format},
              {"fields", pack_fields(schema.fields())},
              {"count", count},
              {"wkt", wkt},
              {"crs", {metadata.crs.wkt, metadata.crs.identity, metadata.crs.keys}},
              {"comments", metadata.comments},
              {"stations", Cbor::array()}};
  for (const auto& [first, origin] : metadata.stations)
    packed["stations"].push_back(origin ? Cbor{first, origin->x, origin->y, origin->z}
                                        : Cbor::array({first}));
  if (metadata.grid) packed["grid"] = {metadata.grid->width, metadata.grid->height};
  if (metadata.lattice) packed["lattice"] = pack_fields(metadata.lattice->axes);
  if (metadata.details) packed["details"] = pack_details(*metadata.details);
  if (metadata.mesh) packed["mesh"] = pack_mesh(*metadata.mesh);
  std::string bytes;
  Cbor::to_cbor(packed, bytes);
  return bytes;
}

KeptHeader KeptHeader::unpack(std::string_view bytes, Runtime& runtime) try {
  const Cbor packed = Cbor::from_cbor(bytes);
  if (packed.at("format") != header_format)
    throw UsageError("the header of the arrays is from another version of pointsweep; read them again");
  KeptHeader header{.count = packed.at("count"), .wkt = packed.at("wkt")};
  for (const Cbor& field : packed.at("fields")) header.schema.add(unpack_field(field));
  Metadata& metadata = header.metadata;
  const Cbor& crs = packed.at("crs");
  metadata.crs = {crs.at(0), crs.at(1), crs.at(2)};
  packed.at("comments").get_to(metadata.comments);
  for (const Cbor& station : packed.at("stations")) {
    metadata.stations.push_back({station.at(0)});
    if (station.size() > 1)
      metadata.stations.back().origin = Vec3{station.at(1), station.at(2), station.at(3)};
  }
  if (packed.contains("grid")) metadata.grid = Grid{packed["grid"].at(0), packed["grid"].at(1)};
  if (packed.contains("lattice")) {
    const Cbor& axes = packed["lattice"];
    metadata.lattice = {{unpack_field(axes.at(0)), unpack_field(axes.at(1)), unpack_field(axes.at(2))}};
  }
  if (packed.contains("details")) metadata.details = unpack_details(packed["details"], runtime);
  if (packed.contains("mesh")) metadata.mesh = unpack_mesh(packed["mesh"], runtime);
  return header;
} catch (const Cbor::exception&) {
  throw UsageError("the header of the arrays is damaged; read them again");
}

}  // namespace pointsweep
