//! The statements that make one solid, as the list `new()`. They hold nothing but numbers.

use super::solid::{Shape, Solid};
use crate::drawn::plane::{Edge, Outline};
use crate::limits::ROUNDING;
use cotree_model::{Finish, Rigid};
use cotree_support::Vec3;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Gives each edge of `new()` that lies between two faces one of those.
const EDGES_AND_FACES: &str = "
faces() = Unique(Abs(Boundary{ Volume{new()}; }));
edges() = {};
beside() = {};
seen() = {};
For j In {0 : #faces() - 1}
  round() = Unique(Abs(Boundary{ Surface{faces(j)}; }));
  For k In {0 : #round() - 1}
    unseen() = {round(k)};
    unseen() -= seen();
    If (#unseen() == 0)
      edges() += round(k);
      beside() += faces(j);
    EndIf
  EndFor
  seen() += round();
EndFor
";

/// Writes lengths in the script's unit.
#[derive(Clone, Copy)]
pub(super) struct Writer {
    pub scale: f64,
}

/// The centre and the radius of a loop that is one circle.
fn as_a_circle(edges: &[Edge]) -> Option<(Vec3, f64)> {
    let center = edges.first()?.center()?;
    let radius = (edges[0].from - center).norm();
    let is_on_it = |edge: &Edge| edge.center().is_some_and(|own| (own - center).norm() <= ROUNDING * radius);
    let sweep: f64 = edges.iter().map(|edge| edge.sweep).sum();
    (edges.iter().all(is_on_it) && (sweep.abs() / TAU).round() == 1.0).then_some((center, radius))
}

/// The height of the centre and the radius, if the outline is a half disc on the axis.
fn as_a_sphere(outline: &Outline) -> Option<(f64, f64)> {
    let [first, second] = <[&Edge; 2]>::try_from(Vec::from_iter(outline.edges())).ok()?;
    let is_a_half_disc = (first.sweep + second.sweep).abs() == PI && first.sweep * second.sweep == 0.0;
    (is_a_half_disc && first.from[0] == 0.0 && first.to[0] == 0.0)
        .then(|| (0.5 * (first.from[1] + first.to[1]), 0.5 * (first.to[1] - first.from[1]).abs()))
}

/// Each outer loop of an outline, followed by its holes.
fn faces_of(outline: &Outline) -> Vec<Vec<&[Edge]>> {
    let loops: Vec<Outline> = outline.loops.iter().map(|edges| Outline { loops: vec![edges.clone()] }).collect();
    let round = |inner: usize| {
        let point = outline.loops[inner][0].at(0.5);
        Vec::from_iter((0..loops.len()).filter(|&outer| outer != inner && loops[outer].contains(point)))
    };
    let round: Vec<Vec<usize>> = (0..loops.len()).map(round).collect();
    let face = |outer: usize| {
        let is_a_hole = |inner: &usize| round[*inner].len() == round[outer].len() + 1 && round[*inner].contains(&outer);
        [outer].into_iter().chain((0..loops.len()).filter(is_a_hole)).map(|place| &outline.loops[place][..]).collect()
    };
    (0..loops.len()).filter(|&place| round[place].len().is_multiple_of(2)).map(face).collect()
}

impl Writer {
    pub(super) fn length(self, length: f64) -> String {
        format!("{:?}", length * self.scale)
    }

    pub(super) fn point(self, point: Vec3) -> String {
        point.0.map(|coordinate| self.length(coordinate)).join(", ")
    }

    /// Makes the curves of a loop in the plane z = 0, and adds the loop to `loops()`.
    fn wire(self, edges: &[Edge]) -> String {
        if let Some((center, radius)) = as_a_circle(edges) {
            let circle = format!("c = newc;\nCircle(c) = {{{}, {}}};\n", self.point(center), self.length(radius));
            return circle + "l = newll;\nCurve Loop(l) = {c};\nloops() += l;\n";
        }
        // Gmsh takes an arc the short way round its centre.
        let pieces = |edge: &Edge| if edge.sweep.abs() < 1.9 * FRAC_PI_2 { 1 } else { 3 };
        let starts = edges.iter().flat_map(|edge| {
            (0..pieces(edge)).map(move |piece| (edge.at(f64::from(piece) / f64::from(pieces(edge))), edge.center()))
        });
        let starts: Vec<(Vec3, Option<Vec3>)> = starts.collect();
        let count = starts.len();
        let mut text = "p = newp;\nc = newc;\n".to_owned();
        for (place, &(start, _)) in starts.iter().enumerate() {
            text += &format!("Point(p + {place}) = {{{}}};\n", self.point(start));
        }
        for (place, &(_, center)) in starts.iter().enumerate() {
            let next = (place + 1) % count;
            text += &center.map_or(format!("Line(c + {place}) = {{p + {place}, p + {next}}};\n"), |center| {
                let middle = format!("p + {}", count + place);
                format!(
                    "Point({middle}) = {{{}}};\nCircle(c + {place}) = {{p + {place}, {middle}, p + {next}}};\n",
                    self.point(center)
                )
            });
        }
        text + &format!("l = newll;\nCurve Loop(l) = {{c : c + {}}};\nloops() += l;\n", count - 1)
    }

    /// Makes each face of an outline, and then runs `sweep`, which makes a volume of the surface `s`.
    fn swept(self, outline: &Outline, sweep: &str) -> String {
        let mut text = "new() = {};\n".to_owned();
        for face in faces_of(outline) {
            text += "loops() = {};\n";
            text.extend(face.into_iter().map(|edges| self.wire(edges)));
            text += &format!(
                "s = news;\nPlane Surface(s) = {{loops()}};\nbefore() = Volume{{:}};\n{sweep}\nswept() = Volume{{:}};\nswept() -= before();\nnew() += swept();\n"
            );
        }
        text
    }

    fn shape(self, shape: &Shape) -> String {
        match *shape {
            Shape::Prism { ref outline, z: [low, high] } => {
                let [start, height] = [low, high - low].map(|length| self.length(length));
                self.swept(
                    outline,
                    &format!(
                        "Translate{{0, 0, {start}}}{{ Surface{{s}}; }}\nExtrude{{0, 0, {height}}}{{ Surface{{s}}; }}"
                    ),
                )
            }
            Shape::Revolution { ref outline, angle } => {
                if let Some((height, radius)) = as_a_sphere(outline).filter(|_| angle.is_none()) {
                    return format!(
                        "v = newv;\nSphere(v) = {{0, 0, {}, {}}};\nnew() = {{v}};\n",
                        self.length(height),
                        self.length(radius)
                    );
                }
                let [from, to] = angle.map_or([0.0, TAU], |ends| ends.map(f64::to_radians));
                let sweep = format!(
                    "Rotate{{{{1, 0, 0}}, {{0, 0, 0}}, Pi / 2}}{{ Surface{{s}}; }}\nRotate{{{{0, 0, 1}}, {{0, 0, 0}}, {from:?}}}{{ Surface{{s}}; }}\n\
                     Extrude{{{{0, 0, 1}}, {{0, 0, 0}}, {:?}}}{{ Surface{{s}}; }}",
                    to - from
                );
                self.swept(outline, &sweep)
            }
            Shape::Imported { file, solid, .. } => {
                format!("new() = Translate{{0, 0, 0}}{{ Duplicata{{ Volume{{file~{{{file}}}({solid})}}; }} }};\n")
            }
        }
    }

    /// The motion must not reflect.
    pub(super) fn motion(self, motion: &Rigid) -> String {
        let (Vec3([x, y, z]), angle) = motion.axis_and_angle();
        let mut text = String::new();
        if angle != 0.0 {
            text += &format!("Rotate{{{{{x:?}, {y:?}, {z:?}}}, {{0, 0, 0}}, {angle:?}}}{{ Volume{{new()}}; }}\n");
        }
        if motion.origin != Vec3::ZERO {
            text += &format!("Translate{{{}}}{{ Volume{{new()}}; }}\n", self.point(motion.origin));
        }
        text
    }

    /// The statements that make the solid in its own frame, that finish its edges, and that put it in its place.
    pub(super) fn solid(self, solid: &Solid) -> [String; 3] {
        let finish = solid.finish.map_or(String::new(), |finish| match finish {
            Finish::Fillet { radius } => {
                format!("{EDGES_AND_FACES}new() = Fillet{{new()}}{{edges()}}{{{}}};\n", self.length(radius))
            }
            Finish::Chamfer { width } => {
                format!("{EDGES_AND_FACES}new() = Chamfer{{new()}}{{edges()}}{{beside()}}{{{}}};\n", self.length(width))
            }
        });
        if !solid.motion.reflects() {
            return [self.shape(&solid.shape), finish, self.motion(&solid.motion)];
        }
        // Gmsh's own reflection turns planes and cylinders into splines.
        let by_gmsh = || self.shape(&solid.shape) + "Symmetry{0, 0, 1, 0}{ Volume{new()}; }\n";
        let flipped = solid.shape.flipped().map_or_else(by_gmsh, |flipped| self.shape(&flipped));
        [flipped, finish, self.motion(&solid.motion.after(&Rigid::reflection(2)))]
    }
}
