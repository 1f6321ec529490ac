// Joins the solids with the air round them. Given are:
//   solids()   the volumes that are not air, of which no two overlap
//   whole      the volume that holds them all
// It leaves the list air().
//
// A volume keeps its number in the fragments only if nothing splits it. So each is checked afterwards.
volumes() = {};
For j In {0 : #solids() - 1}
  volumes() += Mass Volume{solids(j)};
EndFor
BooleanFragments{ Volume{solids(), whole}; Delete; }{}
For j In {0 : #solids() - 1}
  volume = Mass Volume{solids(j)};
  If (Fabs(volume / volumes(j) - 1) > 0.01)
    Error("the solids cannot be joined, as where two faces nearly coincide; make such faces coincide, or part them");
    Abort;
  EndIf
EndFor
air() = Volume{:};
air() -= solids();
