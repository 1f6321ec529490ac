<?xml version="1.0" encoding="UTF-8"?>
<!-- A planar section in G+Smo's format: the square from (1, 0) to (2, 1), and a trapezium of area 0.75 beside it. -->
<xml>
  <Geometry type="TensorBSpline2" id="0">
    <Basis type="TensorBSplineBasis2">
      <Basis type="BSplineBasis" index="0"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
      <Basis type="BSplineBasis" index="1"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
    </Basis>
    <coefs geoDim="2">1 0  2 0  1 1  2 1</coefs>
  </Geometry>
  <Geometry type="TensorBSpline2" id="1">
    <Basis type="TensorBSplineBasis2">
      <Basis type="BSplineBasis" index="0"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
      <Basis type="BSplineBasis" index="1"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
    </Basis>
    <coefs geoDim="2">2 0  3 0  2 1  3 0.5</coefs>
  </Geometry>
  <MultiPatch parDim="2" id="2">
    <patches type="id_range">0 1</patches>
    <interfaces>0 2 1 1 0 1 0 1</interfaces>
    <boundary name="bore">0 1</boundary>
  </MultiPatch>
</xml>
