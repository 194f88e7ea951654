// A disc. The files beside this one are Gmsh 4.15.2's output of `gmsh disc.geo -2` with:
//   disc.msh               -format msh22
//   disc-22-binary.msh     -format msh22 -bin -save_parametric
//   disc-22-binary-3.msh   -format msh22 -bin -order 3
//   disc-41-binary-2.msh   -format msh41 -bin -order 2 -save_parametric
//   disc-41-3.msh          -format msh41 -order 3
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
MeshSize{:} = 2;
