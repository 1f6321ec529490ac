// Two unit cubes as hexahedra. `gmsh -3 bar.geo` makes bar.msh.
Point(1) = {0, 0, 0};
edge[] = Extrude {0, 1, 0} { Point{1}; Layers{1}; };
face[] = Extrude {0, 0, 1} { Curve{edge[1]}; Layers{1}; Recombine; };
first[] = Extrude {1, 0, 0} { Surface{face[1]}; Layers{1}; Recombine; };
second[] = Extrude {1, 0, 0} { Surface{first[0]}; Layers{1}; Recombine; };
Physical Volume("iron", 1) = {first[1]};
Physical Volume("air", 2) = {second[1]};
Physical Surface("left", 1) = {face[1]};
Physical Surface("right", 2) = {second[0]};
