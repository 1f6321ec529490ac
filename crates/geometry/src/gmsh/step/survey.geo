// Writes what Gmsh makes of device0.step to survey.txt. Solids are counted from 0.
Merge "device0.step";
solids() = Volume{:};
faces() = Surface{:};
curves() = Curve{:};
If (#faces() > 0)
  curves() -= Abs(Boundary{ Surface{faces()}; });
EndIf
If (#solids() > 0)
  faces() -= Abs(Boundary{ Volume{solids()}; });
EndIf
Printf("loose %.0f %.0f", #faces(), #curves()) > "survey.txt";

For k In {0 : #solids() - 1}
  box~{k}() = BoundingBox Volume{solids(k)};
  center() = CenterOfMass Volume{solids(k)};
  Printf("solid %.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g", Mass Volume{solids(k)}, center(), box~{k}()) >> "survey.txt";
  Printf(StrCat("label ", Volume{solids(k)})) >> "survey.txt";
  points() = PointsOf{ Volume{solids(k)}; };
  For j In {0 : #points() - 1}
    Printf("vertex %.17g %.17g %.17g", Point{points(j)}) >> "survey.txt";
  EndFor
EndFor

// OpenCASCADE grows each box by 1e-7, so the boxes of two solids with a flat contact overlap by twice that.
contact = 2.5e-7;
For k In {1 : #solids() - 1}
  For j In {0 : k - 1}
    may_overlap = 1;
    For axis In {0 : 2}
      depth = Min(box~{j}(axis + 3), box~{k}(axis + 3)) - Max(box~{j}(axis), box~{k}(axis));
      may_overlap = may_overlap && depth > contact;
    EndFor
    If (may_overlap)
      common() = BooleanIntersection{ Volume{solids(j)}; }{ Volume{solids(k)}; };
      shared = 0;
      For piece In {0 : #common() - 1}
        shared += Mass Volume{common(piece)};
      EndFor
      If (#common() > 0)
        Printf("overlap %.0f %.0f %.17g", j, k, shared) >> "survey.txt";
      EndIf
    EndIf
  EndFor
EndFor
