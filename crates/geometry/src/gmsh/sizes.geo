// Sizes the elements, meshes all volumes, and saves them with cubic faces. Given are:
//   solids()                    the volumes that are not air
//   skins()                     for each of those, the size that its skin needs, or 0
//   share, per_turn, growth, growth_on_walls, floor_share     see sizes.rs
//   spots~{k}(), spot_sizes()   further points at which elements must be small, as x, y and z in turn, and a size for each list
//
// It notes the number and the volume of each solid.
//
// The field is singular at the edges of the solids. So each curve gets a size, from which the elements grow with the distance.
// Curves of about the same size share one field.
ratio = 1.25;
classes = 60;
box() = BoundingBox Volume{Volume{:}};
widest = 2 * Max(box(3) - box(0), Max(box(4) - box(1), box(5) - box(2)));
For class In {0 : classes}
  curves~{class}() = {};
  longest~{class} = 0;
EndFor
fields() = {};
fields_on_walls() = {};

coarsest = 0;
finest = widest;
For k In {0 : #solids() - 1}
  faces~{k}() = Unique(Abs(Boundary{ Volume{solids(k)}; }));
  area = 0;
  For j In {0 : #faces~{k}() - 1}
    of_face = Mass Surface{faces~{k}(j)};
    area += of_face;
  EndFor
  volume = Mass Volume{solids(k)};
  Warning(Sprintf("cotree volume %g %.17g", solids(k), volume));
  // Between the solid's thickness, and the side of a cube with its area.
  size~{k} = share * Sqrt(6 * Fabs(volume) / area * Sqrt(area / 6));
  If (skins(k) > size~{k} / 4 && skins(k) < 4 * size~{k})
    field = newf;
    Field[field] = MathEval;
    Field[field].F = Sprintf("%.17g", skins(k));
    Field[field + 1] = Restrict;
    Field[field + 1].InField = field;
    Field[field + 1].VolumesList = {solids(k)};
    Field[field + 1].SurfacesList = {faces~{k}()};
    fields() += field + 1;
    size~{k} = Min(size~{k}, skins(k));
  EndIf
  coarsest = Max(coarsest, size~{k});
  finest = Min(finest, size~{k});
EndFor

For k In {0 : #solids() - 1}
  edges() = Unique(Abs(Boundary{ Surface{faces~{k}()}; }));
  For j In {0 : #edges() - 1}
    length = Mass Curve{edges(j)};
    // The pole of a sphere is a curve too.
    If (length > 1e-6 * size~{k})
      ends() = Unique(PointsOf{ Curve{edges(j)}; });
      size = Min(size~{k}, (#ends() < 2) ? length / per_turn : Max(2 * length, size~{k} / 4));
      class = Min(classes, Round(Log(coarsest / size) / Log(ratio)));
      curves~{class}() += edges(j);
      longest~{class} = Max(longest~{class}, length);
    EndIf
  EndFor
EndFor

Macro GrowFromField
  For step In {1 : 2}
    Field[field + step] = Threshold;
    Field[field + step].InField = field;
    Field[field + step].SizeMin = size;
    Field[field + step].SizeMax = size + ((step == 1) ? growth : growth_on_walls) * widest;
    Field[field + step].DistMin = 0;
    Field[field + step].DistMax = widest;
  EndFor
  fields() += field + 1;
  fields_on_walls() += field + 2;
Return

For class In {0 : classes}
  If (#curves~{class}() > 0)
    size = coarsest / ratio ^ class;
    field = newf;
    Field[field] = Distance;
    Field[field].CurvesList = {Unique(curves~{class}())};
    Field[field].NumPointsPerCurve = Min(2000, 3 + Ceil(4 * longest~{class} / size));
    Call GrowFromField;
  EndIf
EndFor

For k In {0 : #spot_sizes() - 1}
  first = newp;
  count = #spots~{k}() / 3;
  For j In {0 : count - 1}
    Point(first + j) = {spots~{k}(3 * j), spots~{k}(3 * j + 1), spots~{k}(3 * j + 2)};
  EndFor
  size = spot_sizes(k);
  finest = Min(finest, size);
  field = newf;
  Field[field] = Distance;
  Field[field].PointsList = {first : first + count - 1};
  Call GrowFromField;
EndFor

field = newf;
Field[field] = Min;
Field[field].FieldsList = {fields_on_walls()};
Field[field + 1] = Restrict;
Field[field + 1].InField = field;
Field[field + 1].SurfacesList = {Abs(CombinedBoundary{ Volume{:}; })};
Field[field + 2] = Min;
Field[field + 2].FieldsList = {fields(), field + 1};
Background Field = field + 2;
// The frontal algorithm cannot follow sizes that grow this quickly.
Mesh.Algorithm = 5;
Mesh.MeshSizeMin = floor_share * finest;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshSizeFromCurvature = per_turn;
Mesh.MinimumCirclePoints = per_turn;
Mesh.MinimumCurvePoints = 2;
Mesh.LcIntegrationPrecision = 1e-3;
Mesh.ElementOrder = 3;
Mesh.Binary = 1;
Mesh 3;
Save "device.msh";
