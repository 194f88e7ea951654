// A 2 by 1 plate with a hole, meshed clockwise on the right. The files beside this one are
// Gmsh 4.8.4's output of `gmsh plate.geo -2` with:
//   plate-22.msh, plate-41.msh    -format msh22, -format msh41
//   plate-*-all.msh               the same and -save_all -save_parametric
//   half-22.msh, half-41.msh      the same and -setnumber half 1
//   binary.msh                    -format msh41 -bin
//   curved.msh                    -format msh22 -order 2
//   quadrangles.msh               -format msh41 -string "Mesh.RecombineAll=1;"
Point(1) = {0, 0, 0, 0.7}; Point(2) = {1, 0, 0, 0.7}; Point(3) = {1, 1, 0, 0.7};
Point(4) = {0, 1, 0, 0.7}; Point(5) = {2, 0, 0, 0.7}; Point(6) = {2, 1, 0, 0.7};
Point(7) = {0.5, 0.5, 0, 0.7};
Point(8) = {0.75, 0.5, 0, 0.7}; Point(9) = {0.5, 0.75, 0, 0.7};
Point(10) = {0.25, 0.5, 0, 0.7}; Point(11) = {0.5, 0.25, 0, 0.7};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Line(5) = {3, 6}; Line(6) = {6, 5}; Line(7) = {5, 2};
Line(8) = {8, 9}; Line(9) = {9, 10}; Line(10) = {10, 11}; Line(11) = {11, 8};
Curve Loop(1) = {1, 2, 3, 4}; Curve Loop(2) = {8, 9, 10, 11}; Curve Loop(3) = {2, 5, 6, 7};
Plane Surface(1) = {1, 2}; Plane Surface(2) = {3};
Physical Point("centre of the hole") = {7};
Physical Curve("wall #1") = {1, 7};
If (!Exists(half)) Physical Surface("plate") = {1, 2}; EndIf
Physical Surface("правая часть") = {2};
Mesh.Renumber = 0;
