// Cuts the solids of a STEP file out of each other, and makes a cube of air round them, a hundred times their size. Given are:
//   cutters~{k}()  the solids that are cut out of solid k
//   depths()       the size that the skin of each needs
// It leaves pieces~{k}(), which solid k has become, and all that join.geo and sizes.geo need.
imported() = ShapeFromFile("device0.step");
given() = Volume{:};
box() = BoundingBox Volume{given()};
size = Max(box(3) - box(0), Max(box(4) - box(1), box(5) - box(2)));

// Nothing is deleted before all is cut, since a deleted volume's number is used again.
solids() = {};
skins() = {};
replaced() = {};
For k In {0 : #given() - 1}
  pieces~{k}() = {given(k)};
  If (#cutters~{k}() > 0)
    pieces~{k}() = BooleanDifference{ Volume{given(k)}; }{ Volume{given({cutters~{k}()})}; };
    replaced() += given(k);
  EndIf
  For j In {0 : #pieces~{k}() - 1}
    solids() += pieces~{k}(j);
    skins() += depths(k);
  EndFor
EndFor
replaced() -= solids();
Recursive Delete{ Volume{replaced()}; }

whole = newv;
Box(whole) = {(box(0) + box(3)) / 2 - 50 * size, (box(1) + box(4)) / 2 - 50 * size, (box(2) + box(5)) / 2 - 50 * size,
              100 * size, 100 * size, 100 * size};
